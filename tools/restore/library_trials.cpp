#include "tools/restore/library_trials.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "libcore/base/text.hpp"
#include "libcore/profile/since.hpp"
#include "tools/restore/server_errors.hpp"
#include "tools/restore/server_library.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::string_view trial_header = "#!lua name=rdbkit_trial\n";
/// It calls a nil, and the error names the variable.
constexpr std::string_view failing_statement = "local rdbkit_trial_end; rdbkit_trial_end(); ";

bool reached_failing_statement(const KeptReply& reply) {
  return reply.view().text().find("local 'rdbkit_trial_end'") != std::string_view::npos;
}

/// Stands in for the server's API, and notes the names that are registered and any call of log().
constexpr std::string_view recording_api =
    "local rdbkit_notes, rdbkit_api = 'rdbkit_notes:', redis; "
    "local redis = {"
    "register_function = function(first, ...) rdbkit_api.register_function(first, ...) "
    "rdbkit_notes = rdbkit_notes .. ' ' .. (first.function_name or first) end, "
    "log = function() rdbkit_notes = rdbkit_notes .. ' log()' end, "
    "LOG_DEBUG = 0, LOG_VERBOSE = 1, LOG_NOTICE = 2, LOG_WARNING = 3, "
    "REDIS_VERSION = rdbkit_api.REDIS_VERSION, REDIS_VERSION_NUM = rdbkit_api.REDIS_VERSION_NUM}; "
    "local server = redis; ";
constexpr std::string_view valkey_fields =
    "server.SERVER_NAME, server.VALKEY_VERSION, server.VALKEY_VERSION_NUM = "
    "rdbkit_api.SERVER_NAME, rdbkit_api.VALKEY_VERSION, rdbkit_api.VALKEY_VERSION_NUM; ";
/// The error for a field that the API lacks names that field. Should there be none, nil is called.
constexpr std::string_view reporting_statement = "rdbkit_api[rdbkit_notes]()";

/// Valkey 9.1.0 fails an assertion if a library calls log() while it loads. No later release has
/// been tried.
constexpr Since may_crash_on_logging = since_valkey({9, 1});

std::optional<std::vector<std::string>> notes_in(ReplyView reply) {
  constexpr std::string_view label = "'rdbkit_notes:";
  std::string_view text = reply.text();
  const std::size_t start = text.find(label);
  if (start == std::string_view::npos) return std::nullopt;
  text.remove_prefix(start + label.size());
  const std::size_t end = text.find('\'');
  if (end == std::string_view::npos) return std::nullopt;
  std::istringstream words{std::string{text.substr(0, end)}};
  std::vector<std::string> notes;
  for (std::string note; words >> note;) notes.push_back(note);
  return notes;
}

/// As a function of its own, a body may end with `return`.
std::string called_as_function(std::string_view body) {
  return fmt::format("local function rdbkit_body(...) {}\nend rdbkit_body(); ", body);
}

}  // namespace

void LibraryTrials::add(std::string_view code) {
  const ServerLibrary on_server{*context_, code};
  on_server.check_allowed();
  const std::size_t header_size = std::min(code.find('\n'), code.size());
  const Library library{on_server.name(), code.substr(0, header_size),
                        code.substr(std::min(header_size + 1, code.size()))};
  if (code.size() > std::min(context_->facts.largest_request, context_->facts.longest_string)) {
    throw Error{ErrorKind::unsupported, "the function library " + quote(library.name) +
                                            " is longer than the server allows a request to be"}
        .with_advice("raise its proto-max-bulk-len or " +
                     std::string{context_->facts.request_limit});
  }
  if (!context_->client.knows_every_master()) {
    context_->cannot_judge(
        "whether the cluster has masters without slots, since it denies CLUSTER NODES; any that it "
        "has get no function library");
  }
  const bool is_lua = to_lower(library.header).starts_with("#!lua ");
  if (!is_lua) {
    context_->cannot_judge("whether the server takes the function library " + quote(library.name) +
                           ", since it is not written in Lua");
  }
  for (std::size_t master = 0; master < context_->client.master_count(); ++master) {
    const ServerLibrary::Presence presence = on_server.presence_on(master);
    if (presence == ServerLibrary::Presence::same) continue;
    if (presence == ServerLibrary::Presence::different ||
        (is_lua && is_name_taken(master, library))) {
      on_server.settle_conflict();
      if (context_->conflicts.if_present == IfPresent::skip) continue;
    }
    if (is_lua) claim_function_names(master, library, run_body(master, library));
  }
}

/// This also tries the header, and needs no FUNCTION LIST.
bool LibraryTrials::is_name_taken(std::size_t master, const Library& library) {
  const KeptReply reply = load(master, fmt::format("{}\n{}", library.header, failing_statement));
  if (reached_failing_statement(reply)) return false;
  if (says_library_exists(reply.view(), library.name)) return true;
  throw refusal(master, library, reply.view());
}

LibraryTrials::Names LibraryTrials::run_body(std::size_t master, const Library& library) {
  const auto run_to_the_failure = [&](std::string_view first, std::string_view second) {
    const KeptReply reply = load(master, fmt::format("{}{}{}", trial_header, first, second));
    if (!reached_failing_statement(reply)) throw refusal(master, library, reply.view());
  };
  // Only a body that compiles by itself is sure to stay inside the function that wraps it.
  run_to_the_failure(failing_statement, library.body);
  const std::string wrapped = called_as_function(library.body);
  const Server& server = context_->facts.server;
  const bool is_risky =
      may_crash_on_logging.includes(server) && library.body.find("log") != std::string_view::npos;
  if (!is_risky) run_to_the_failure(wrapped, failing_statement);

  const KeptReply recorded =
      load(master, fmt::format("{}{}{}{}{}", trial_header, recording_api,
                               is_risky ? valkey_fields : "", wrapped, reporting_statement));
  Names names = notes_in(recorded.view());
  if (is_risky && !names) throw refusal(master, library, recorded.view());
  const bool logs = names && std::erase(*names, "log()") > 0;
  if (!is_risky || !logs) return names;
  const std::string cause = "the function library " + quote(library.name) +
                            " calls log() while it loads, which crashes Valkey 9.1.0";
  if (server.release == Release{9, 1, 0}) {
    throw Error{ErrorKind::unsupported, cause}.with_advice("take that call out of the library");
  }
  context_->cannot_judge("whether " + server.title() + " survives it, since " + cause);
  return names;
}

/// A function's name, in whatever case, can belong to one library only.
void LibraryTrials::claim_function_names(std::size_t master, const Library& library,
                                         const Names& names) {
  Functions& functions = functions_on(master);
  std::erase_if(functions, [&](const auto& function) { return function.second == library.name; });
  if (!names) {
    return context_->cannot_judge(
        "whether another library has a function of the same name as one in " + quote(library.name));
  }
  if (names->empty()) {
    throw Error{ErrorKind::unsupported, "the function library " + quote(library.name) +
                                            " registers no function, so no server takes it"};
  }
  for (const std::string& name : *names) {
    const auto [holder, is_free] = functions.try_emplace(to_lower(name), library.name);
    if (is_free || holder->second == library.name) continue;
    throw Error{ErrorKind::unsupported,
                fmt::format("the function libraries {} and {} both have a function named {}",
                            quote(holder->second), quote(library.name), quote(name))}
        .in_file(context_->client.address_of(master).text())
        .with_advice("a server takes only one of them: remove the other with FUNCTION DELETE");
  }
}

LibraryTrials::Functions& LibraryTrials::functions_on(std::size_t master) {
  const auto [entry, is_new] = functions_.try_emplace(master);
  if (!is_new) return entry->second;
  const KeptReply reply = context_->client.call(master, {"FUNCTION", "LIST"});
  if (reply.view().is_error()) {
    context_->cannot_judge(
        "whether the server has functions of the same names, since it denies FUNCTION LIST");
  }
  for (const ReplyView library : reply.view().items()) {
    for (const ReplyView function : library.field("functions").items()) {
      entry->second[to_lower(function.field("name").text())] = library.field("library_name").text();
    }
  }
  return entry->second;
}

KeptReply LibraryTrials::load(std::size_t master, const std::string& code) {
  return context_->client.call(master, {"FUNCTION", "LOAD", code});
}

Error LibraryTrials::refusal(std::size_t master, const Library& library, ReplyView reply) const {
  return server_refusal(reply, "the function library " + quote(library.name))
      .in_file(context_->client.address_of(master).text());
}

}  // namespace rdbkit::tools
