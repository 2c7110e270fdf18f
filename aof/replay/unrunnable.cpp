#include "aof/replay/unrunnable.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "aof/log/record_keys.hpp"
#include "aof/replay/cluster_records.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/accepted_commands.hpp"

namespace rdbkit::aof {
namespace {

/// They reach logs and replication streams, but change no key.
constexpr std::array<std::string_view, 5> commands_without_effect{"script", "publish", "spublish",
                                                                  "ping", "replconf"};
constexpr std::array<std::string_view, 6> commands_that_run_scripts{
    "eval", "evalsha", "eval_ro", "evalsha_ro", "fcall", "fcall_ro"};

constexpr const char* copy_advice =
    "aof-rewrite --keep-history cuts or salvages the log without running its records";

bool is_among(std::span<const std::string_view> names, std::string_view name) {
  return std::any_of(names.begin(), names.end(),
                     [name](std::string_view other) { return equals_ignoring_case(name, other); });
}

const CommandSyntax* syntax_of(std::string_view name) {
  const AcceptedCommand* command = find_accepted_command(name);
  return command != nullptr ? command->syntax : nullptr;
}

/// As CommandSpec has it: that of the record's subcommand, or else of its command.
int arity_of(const Record& record, std::string_view name) {
  const CommandSyntax* syntax = syntax_of(name);
  const Keyword* subcommand = syntax != nullptr ? syntax->find_subcommand(record.words) : nullptr;
  if (subcommand != nullptr) return subcommand->arity;
  return record.command != nullptr ? record.command->arity : -1;
}

std::optional<Error> why_misshapen(const Record& record, const CommandNames& names) {
  const std::string_view name = names.usual_name(record.words[0]);
  const auto least = static_cast<std::size_t>(std::abs(arity_of(record, name)));
  if (record.words.size() < least || has_surplus_arguments(record, names)) {
    return Error{record.words.size() < least ? ErrorKind::damaged : ErrorKind::unsupported,
                 to_upper(name) + " has the wrong number of arguments"};
  }
  const CommandSyntax* syntax = syntax_of(name);
  if (syntax != nullptr &&
      syntax->since_of_subcommand(record.words) == Since{Since::never, Since::never}) {
    return Error{ErrorKind::unsupported,
                 fmt::format("{} has no subcommand {}", to_upper(name), quote(record.words[1]))};
  }
  return std::nullopt;
}

Error why_unknown(const Record& record, const CommandNames& names) {
  if (runs_script(record, names)) {
    const std::string_view name = names.usual_name(record.words[0]);
    return Error{ErrorKind::unsupported, to_upper(name) + " runs a script, which only a server can"}
        .with_advice(fmt::format(
            "load the log into a server and run BGREWRITEAOF, which logs the effects; {}",
            copy_advice));
  }
  return Error{ErrorKind::unsupported, "the command " + quote(record.words[0]) + " is unknown"}
      .with_advice(fmt::format(
          "if it was renamed, give the server's --config; if it is a module's, only a server with "
          "that module can replay it, but {}",
          copy_advice));
}

}  // namespace

bool runs_script(const Record& record, const CommandNames& names) {
  return is_among(commands_that_run_scripts, names.usual_name(record.words[0]));
}

bool has_surplus_arguments(const Record& record, const CommandNames& names) {
  const int arity = arity_of(record, names.usual_name(record.words[0]));
  return arity > 0 && record.words.size() > static_cast<std::size_t>(arity);
}

std::optional<Error> why_unrunnable(const Record& record, const CommandNames& names) {
  if (auto error = why_misshapen(record, names)) {
    if (const auto key = first_key_of(record)) error->in_key(std::string{*key});
    return error->with_advice("--salvage leaves the record out, and reports it as lost");
  }
  const std::string_view name = names.usual_name(record.words[0]);
  if (record.command != nullptr || is_among(commands_without_effect, name)) return std::nullopt;
  if (is_cluster_record(name, record.words)) return std::nullopt;
  return why_unknown(record, names);
}

}  // namespace rdbkit::aof
