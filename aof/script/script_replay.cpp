#include "aof/script/script_replay.hpp"

#include <fmt/core.h>

#include <utility>

#include "aof/log/script_records.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/accepted_lua.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {
namespace {

/// A script can fail with a message of any length.
constexpr std::size_t longest_script_error = 300;

Error as_refusal_of_record(const Error& error, std::string_view name, bool has_changed_data) {
  Error refusal{error.kind(),
                phrase("{} cannot be replayed: {}{}", to_upper(name), error.cause_message(),
                       has_changed_data ? ", after it has changed some data" : "")};
  if (error.key()) refusal.in_key(*error.key());
  return refusal.with_advice(error.advice_message())
      .with_advice(phrase("load the log into a server and run BGREWRITEAOF; or {} stops before the "
                          "script, and {} {} copies it",
                          Remedy::until_offset, Remedy::rewrite_log, Remedy::keeps_history));
}

}  // namespace

ScriptReplay::ScriptReplay(Session& session, const CommandNames& names, const ScriptRules& rules,
                           Diagnostics diagnostics)
    : server_(rules.writer.value_or(parse_server("redis-6.2"))),
      surroundings_{.session = session,
                    .names = names,
                    .server = server_,
                    .is_server_known = rules.writer.has_value(),
                    .memory_limit = rules.limits.memory},
      diagnostics_(std::move(diagnostics)),
      engine_(rules.limits, rules.stop) {}

std::optional<std::string> ScriptReplay::replay(const Record& record, const LogPart& part,
                                                const CommandRunner& run) {
  if (!runs_script(record, surroundings_.names)) return manage_cache(record);

  ScriptClient client{surroundings_, run, record.offset};
  std::optional<std::string> failure;
  try {
    failure = evaluate(record, client);
  } catch (const Error& error) {
    throw as_refusal_of_record(error, surroundings_.names.usual_name(record.words[0]),
                               client.has_changed_data());
  }
  // A rewrite puts no script into a base, so this is the file of an older server.
  if (part.is_snapshot) {
    warn_once(has_warned_of_upgrade_, record, part,
              "scripts are run as by Redis 6.2, which logged them; the newer server that has taken "
              "this file over may have made other data of them");
  }
  if (failure && failure->size() > longest_script_error) failure->resize(longest_script_error);
  if (!failure || !client.has_changed_data()) return failure;
  warn_once(has_warned_of_failure_, record, part,
            "a script fails half way, and what it has written stays, as on a server; any later "
            "ones are not listed: " +
                printable(*failure));
  return std::nullopt;
}

std::optional<std::string> ScriptReplay::manage_cache(const Record& record) {
  const Words words = record.words;
  if (const auto body = script_brought_by(record, surroundings_.names)) {
    engine_.add(*body);
  } else if (words.size() < 2 || equals_ignoring_case(words[1], "load")) {
    return "ERR wrong number of arguments";
  } else if (equals_ignoring_case(words[1], "flush")) {
    const auto is_mode = [](std::string_view word) {
      return equals_ignoring_case(word, "sync") || equals_ignoring_case(word, "async");
    };
    if (words.size() > 3 || (words.size() == 3 && !is_mode(words[2]))) return "ERR syntax error";
    engine_.flush();
  }
  return std::nullopt;
}

std::optional<std::string> ScriptReplay::evaluate(const Record& record, ScriptClient& client) {
  if (has_newer_script_rules.includes(server_)) {
    throw Error{ErrorKind::unsupported,
                server_.title() + " logs no scripts, and runs them by other rules than rdbkit"}
        .with_advice(phrase("if an older server wrote this record, name that, as in {}",
                            Remedy{Remedy::written_by, "redis-6.2"}));
  }
  const Words given = record.words.subspan(3);
  const auto key_count = parse_integer(record.words[2]);
  if (!key_count || *key_count < 0 || std::cmp_greater(*key_count, given.size())) {
    return "ERR the number of keys does not fit the arguments";
  }
  const auto body = script_brought_by(record, surroundings_.names);
  if (body && body->starts_with("#!")) {
    throw Error{ErrorKind::unsupported, "the script starts with #!, so it is for Redis 7 or later"};
  }
  const std::string_view sha = body ? std::string_view{engine_.add(*body)} : record.words[1];
  const auto keys = static_cast<std::size_t>(*key_count);
  return engine_.run(sha, given.first(keys), given.subspan(keys), client);
}

void ScriptReplay::warn_once(bool& has_warned, const Record& record, const LogPart& part,
                             std::string_view text) {
  if (std::exchange(has_warned, true)) return;
  diagnostics_.warn(fmt::format("{}: offset {}: {}", printable(part.name), record.offset, text));
}

}  // namespace rdbkit::aof
