#include "jobs/restore/library_trials.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "jobs/restore/refusals.hpp"
#include "jobs/restore/server_library.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {

void LibraryTrials::add(std::string_view code) {
  const ServerLibrary on_server{*destination_, code};
  on_server.check_allowed();
  const LibraryVerdict library = load_library(destination_->facts.server, code);
  if (!destination_->dispatcher.knows_every_master()) {
    destination_->cannot_judge(
        "whether the cluster has masters without slots, since it denies CLUSTER NODES; any that it "
        "has get no function library");
  }
  for (std::size_t master = 0; master < destination_->dispatcher.master_count(); ++master) {
    const ServerLibrary::Presence presence = on_server.presence_on(master);
    if (presence == ServerLibrary::Presence::same) continue;
    check_code(code, library);
    if (presence == ServerLibrary::Presence::different || is_name_taken(master, library.name)) {
      on_server.settle_conflict();
      if (destination_->conflicts.if_present == IfPresent::skip) continue;
    }
    claim_function_names(master, library);
  }
}

void LibraryTrials::check_code(std::string_view code, const LibraryVerdict& library) {
  const ServerFacts& facts = destination_->facts;
  const std::string subject = "the function library " + quote(library.name);
  if (library.is_bad()) {
    throw Error{ErrorKind::unsupported,
                fmt::format("{} cannot load {}: {}", facts.server.title(), subject, library.cause)};
  }
  if (library.outcome == LibraryVerdict::Outcome::unjudged) {
    destination_->cannot_judge("whether the server loads " + subject + ", since " + library.cause);
  }
  if (code.size() <= std::min(facts.largest_request, facts.longest_string)) return;
  throw Error{ErrorKind::unsupported, subject + " is longer than the server allows a request to be"}
      .with_advice("raise its proto-max-bulk-len or " + std::string{facts.request_limit});
}

/// Tries to load an empty library of that name. Every server refuses it, and the error tells
/// whether the name is taken. This works without FUNCTION LIST, and also reveals a server that
/// lacks Lua or takes no writes.
bool LibraryTrials::is_name_taken(std::size_t master, const std::string& name) {
  const net::KeptReply reply =
      destination_->dispatcher.call(master, {"FUNCTION", "LOAD", "#!lua name=" + name + "\n"});
  if (reply.view().text().starts_with("ERR No functions registered")) return false;
  if (says_library_exists(reply.view(), name)) return true;
  throw restore_refusal(reply.view(), "the function library " + quote(name))
      .in_file(destination_->dispatcher.address_of(master).text());
}

/// Throws Error if another library has a function of the same name. Servers ignore case in these
/// names.
void LibraryTrials::claim_function_names(std::size_t master, const LibraryVerdict& library) {
  Functions& functions = functions_on(master);
  std::erase_if(functions, [&](const auto& function) { return function.second == library.name; });
  for (const std::string& name : library.functions) {
    const auto [holder, is_free] = functions.try_emplace(to_lower(name), library.name);
    if (is_free || holder->second == library.name) continue;
    throw Error{ErrorKind::unsupported,
                fmt::format("the function libraries {} and {} both have a function named {}",
                            quote(holder->second), quote(library.name), quote(name))}
        .in_file(destination_->dispatcher.address_of(master).text())
        .with_advice("a server takes only one of them: remove the other with FUNCTION DELETE");
  }
}

LibraryTrials::Functions& LibraryTrials::functions_on(std::size_t master) {
  const auto [entry, is_new] = functions_.try_emplace(master);
  if (!is_new) return entry->second;
  const net::KeptReply reply = destination_->dispatcher.call(master, {"FUNCTION", "LIST"});
  if (reply.view().is_error()) {
    destination_->cannot_judge(
        "whether the server has functions of the same names, since it denies FUNCTION LIST");
  }
  for (const net::ReplyView library : reply.view().items()) {
    for (const net::ReplyView function : library.field("functions").items()) {
      entry->second[to_lower(function.field("name").text())] = library.field("library_name").text();
    }
  }
  return entry->second;
}

}  // namespace rdbkit::jobs
