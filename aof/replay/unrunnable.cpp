#include "aof/replay/unrunnable.hpp"

#include <fmt/core.h>

#include <cstdint>
#include <cstdlib>
#include <vector>

#include "aof/log/module_commands.hpp"
#include "aof/log/record_contents.hpp"
#include "aof/log/record_keys.hpp"
#include "aof/log/script_records.hpp"
#include "aof/replay/cluster_records.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/commands/command_table.hpp"
#include "libcore/commands/list_batch_move.hpp"
#include "libcore/profile/command_facts.hpp"

namespace rdbkit::aof {
namespace {

/// The arity of the record's subcommand, or else of its command.
int arity_of_call(const CommandFacts& facts, Words words) {
  const Keyword* subcommand =
      facts.syntax != nullptr ? facts.syntax->find_subcommand(words) : nullptr;
  return subcommand != nullptr ? subcommand->arity : facts.arity;
}

bool is_replayed_as(CommandFacts::Replay replay, const Record& record, const CommandNames& names) {
  const CommandFacts* facts = names.facts_of(record);
  return facts != nullptr && facts->replay == replay;
}

/// When Redis loads a log, it ignores surplus arguments and skips a subcommand that has too few.
/// It crashes on a command that has too few.
std::optional<Error> why_misshapen(const Record& record, const CommandNames& names) {
  const CommandFacts* facts = names.facts_of(record);
  if (facts == nullptr) return std::nullopt;
  const std::string_view name = facts->name;
  const auto size = static_cast<std::int64_t>(record.words.size());
  const bool is_short = size < std::abs(facts->arity);
  const int arity = arity_of_call(*facts, record.words);
  if (is_short || (arity > 0 && size > arity)) {
    return Error{is_short ? ErrorKind::damaged : ErrorKind::unsupported,
                 to_upper(name) + " has the wrong number of arguments"};
  }
  const CommandSyntax* syntax = facts->syntax;
  if (syntax != nullptr &&
      syntax->since_of_subcommand(record.words) == Since{Since::never, Since::never}) {
    return Error{ErrorKind::unsupported,
                 fmt::format("{} has no subcommand {}", to_upper(name), quote(record.words[1]))};
  }
  return std::nullopt;
}

/// The command from which `name` differs in a single byte, as after a flipped bit.
const CommandSpec* command_before_garbling(std::string_view name) {
  static const std::vector<const CommandSpec*> commands = all_commands();
  if (find_command_facts(name) != nullptr) return nullptr;
  for (const CommandSpec* command : commands) {
    if (command->name.size() != name.size()) continue;
    std::size_t differences = 0;
    for (std::size_t i = 0; i < name.size(); ++i) {
      if (to_lower(name[i]) != command->name[i]) ++differences;
    }
    if (differences == 1) return command;
  }
  return nullptr;
}

Error why_unknown(const Record& record, const CommandNames& names) {
  if (runs_script(record, names)) {
    const std::string_view name = names.usual_name(record.words[0]);
    return Error{ErrorKind::unsupported, to_upper(name) + " runs a script, which only a server can"}
        .with_advice(
            phrase("load the log into a server and run BGREWRITEAOF, which logs the effects; {}",
                   advice_to_copy_history()));
  }
  if (const ModuleCommand* command = find_module_command(names.usual_name(record.words[0]))) {
    return Error{ErrorKind::unsupported,
                 to_upper(command->name) + " is a module's command, which only a server can run"}
        .with_advice(advice_to_copy_history());
  }
  if (const CommandSpec* meant = command_before_garbling(record.words[0])) {
    return Error{ErrorKind::damaged,
                 fmt::format("the command {} is unknown, and may be a garbled {}",
                             quote(record.words[0]), to_upper(meant->name))}
        .with_advice(phrase("if it was renamed or is a module's, give the server's {}; otherwise "
                            "{} leaves the record out",
                            Remedy::config, Remedy::salvage));
  }
  return Error{ErrorKind::unsupported, "the command " + quote(record.words[0]) + " is unknown"}
      .with_advice(phrase("if it was renamed, give the server's {}; if it is a module's, rdbkit "
                          "does not know which keys it changes, but {}",
                          Remedy::config, advice_to_copy_history()));
}

}  // namespace

Phrase advice_to_copy_history() {
  return phrase("{} {} cuts or salvages the log without running its records", Remedy::rewrite_log,
                Remedy::keeps_history);
}

bool has_wrong_arity(const Record& record, const CommandNames& names) {
  const CommandFacts* facts = names.facts_of(record);
  return facts != nullptr && !fits_arity(arity_of_call(*facts, record.words), record.words.size());
}

std::optional<Error> why_unrunnable(const Record& record, const CommandNames& names) {
  if (auto error = why_misshapen(record, names)) {
    if (const auto key = first_key_of(record)) error->in_key(std::string{*key});
    return error->with_advice(
        phrase("{} leaves the record out, and reports it as lost", Remedy::salvage));
  }
  if (const auto contents = unreadable_contents_of(record)) {
    return Error{ErrorKind::unsupported, "rdbkit cannot replay RESTORE of " + *contents}
        .in_key(std::string{record.words[1]})
        .with_advice(advice_to_copy_history());
  }
  const std::string_view name = names.usual_name(record.words[0]);
  if (const auto doubt = why_move_is_unconfirmed(name, record.words)) {
    return Error{ErrorKind::unsupported,
                 fmt::format("{} {}, and what a server makes of that is not confirmed",
                             to_upper(name), *doubt)}
        .in_key(std::string{record.words[1]})
        .with_advice(advice_to_copy_history());
  }
  if (record.command != nullptr || is_script_record(record, names) ||
      is_replayed_as(CommandFacts::Replay::skip, record, names)) {
    return std::nullopt;
  }
  if (is_cluster_record(name, record.words)) return std::nullopt;
  return why_unknown(record, names);
}

}  // namespace rdbkit::aof
