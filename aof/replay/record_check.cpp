#include "aof/replay/record_check.hpp"

#include <fmt/core.h>

#include <utility>

#include "aof/log/record_contents.hpp"
#include "aof/log/record_databases.hpp"
#include "aof/log/record_keys.hpp"
#include "aof/log/script_records.hpp"
#include "aof/replay/keydb_record.hpp"
#include "aof/replay/unrunnable.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/accepted_lua.hpp"
#include "libcore/profile/accepted_settings.hpp"
#include "rdb/check/library_check.hpp"
#include "rdb/check/value_check.hpp"
#include "rdb/format/payload.hpp"

namespace rdbkit::aof {
namespace {

using rdb::Finding;
using Nature = Finding::Nature;

/// Past this many, a cause may be reported again, so that garbage cannot fill the memory.
constexpr std::size_t causes_remembered = 1000;

Finding mended_by_rewrite(Severity severity, std::string_view problem, const Server& target,
                          const std::string& cause) {
  return {
      severity, problem,
      Error{ErrorKind::unsupported, cause}.with_advice(phrase(
          "run {} {} first", Remedy::rewrite_log, Remedy{Remedy::target, target.exact_name()}))};
}

/// A command that fails is skipped, unless `propagation-error-behavior` says otherwise.
Finding as_failure(const Profile& target, Finding finding) {
  if (finding.severity == Severity::warning && panics_on_failed_record(target)) {
    finding.severity = Severity::fatal;
  }
  return finding;
}

std::optional<Finding> judge_annotation(const Server& server) {
  if (has_manifests_and_annotations.includes(server)) return std::nullopt;
  return mended_by_rewrite(Severity::fatal, "format", server,
                           server.title() + " does not read annotations such as #TS");
}

/// For a command that no server has without a module.
Finding judge_foreign_command(const Profile& target, std::string_view name) {
  // By convention, a module's commands have a prefix that ends in a dot.
  if (name.find('.') != name.npos || target.settings.loads_modules) {
    return {Severity::unjudged, "module",
            Error{ErrorKind::unsupported,
                  "the server starts only if a module provides the command " + quote(name)}};
  }
  return {
      .severity = target.server.is_known_in_part() ? Severity::unjudged : Severity::fatal,
      .problem = "unreadable",
      .error =
          Error{ErrorKind::unsupported, "the command " + quote(name) + " is unknown"}.with_advice(
              phrase("if it was renamed or is a module's, give the server's {}", Remedy::config)),
      .nature = Nature::depends_on_settings};
}

Finding judge_lack(const Profile& target, const CommandVerdict& verdict) {
  using Lack = CommandVerdict::Lack;
  const Server& server = target.server;
  if (server.is_known_in_part()) {
    return {Severity::unjudged, "unknown-command",
            Error{ErrorKind::unsupported, "as far as rdbkit knows, " + verdict.cause}};
  }
  if (verdict.lack == Lack::command ||
      (verdict.lack == Lack::subcommand && exits_on_unknown_subcommand.includes(server))) {
    return mended_by_rewrite(Severity::fatal, "unknown-command", server, verdict.cause);
  }
  return as_failure(target,
                    mended_by_rewrite(Severity::warning, "unknown-option", server,
                                      verdict.cause + ", so it skips or misreads the record"));
}

std::optional<Finding> judge_databases(const Profile& target, const Record& record) {
  for (const std::string_view word : databases_named_by(record)) {
    const auto db = parse_unsigned(word);
    if (!db || *db < target.database_count() || *db > INT32_MAX) continue;
    const Error missing = missing_database(target, static_cast<std::uint32_t>(*db));
    Finding finding{
        Severity::warning, "database-index",
        Error{missing.kind(), fmt::format("{}, so it skips {} and leaves keys in the "
                                          "wrong database",
                                          missing.cause(), to_upper(record.command->name))}
            .with_advice(missing.advice_message())};
    if (target.is_database_count_known()) return as_failure(target, finding);
    finding.nature = Nature::beyond_default_databases;
    return finding;
  }
  return std::nullopt;
}

/// A pattern may reach into other slots, unless a hash tag pins it to one.
bool sorts_by_other_slots(const Record& record) {
  for (std::size_t at = 2; at + 1 < record.words.size(); ++at) {
    const std::string_view word = record.words[at];
    if (equals_ignoring_case(word, "store")) ++at;
    if (!equals_ignoring_case(word, "by") && !equals_ignoring_case(word, "get")) continue;
    const std::string_view pattern = record.words[++at];
    const bool is_lookup = equals_ignoring_case(word, "get") || pattern.find('*') != pattern.npos;
    if (is_lookup && pattern.find('{') == pattern.npos) return true;
  }
  return false;
}

std::optional<Finding> judge_cluster_mode(const rdb::CheckTarget& judged, std::string_view name,
                                          const Record& record) {
  const Profile& target = judged.profile;
  const bool is_node = target.settings.cluster_enabled;
  const auto is = [name](std::string_view other) { return equals_ignoring_case(name, other); };
  if (is_node && (is("swapdb") || (is("sort") && sorts_by_other_slots(record)))) {
    return as_failure(target, mended_by_rewrite(Severity::warning, "cluster-mode", target.server,
                                                "a cluster node skips this " + to_upper(name)));
  }
  const bool deletes_slots =
      is("trimslots") || (is("cluster") && record.words.size() > 1 &&
                          equals_ignoring_case(record.words[1], "flushslot"));
  if (is_node || !deletes_slots || !judged.is_mode_known) return std::nullopt;
  return as_failure(
      target,
      {.severity = Severity::warning,
       .problem = "cluster-mode",
       .error =
           Error{ErrorKind::unsupported, "a server outside a cluster skips " + to_upper(name) +
                                             ", and keeps keys that have moved to another node"}
               .with_advice(phrase("if the server is a cluster node, give its {} or {}",
                                   Remedy::config, Remedy{Remedy::setting, "cluster-enabled=yes"})),
       .nature = Nature::depends_on_settings});
}

std::optional<Finding> judge_script(const Server& server) {
  if (!has_newer_script_rules.includes(server)) return std::nullopt;
  return mended_by_rewrite(Severity::unjudged, "script", server,
                           server.title() +
                               " runs scripts by other rules than the servers that log them, and "
                               "may make other data of them");
}

std::optional<Finding> judge_payload(const Profile& target, std::string_view payload) {
  std::optional<Finding> found;
  try {
    rdb::Payload opened{payload};
    const auto see = [&](const Finding& finding) {
      if (rdb::is_mended_by_conversion(finding)) {
        found = mended_by_rewrite(Severity::warning, finding.problem, target.server,
                                  finding.error.cause());
      } else if (opened.header().type == ValueType::module && finding.severity == Severity::fatal) {
        found = Finding{
            .severity = Severity::warning,
            .problem = finding.problem,
            .error = {ErrorKind::damaged, "a server skips this payload: " + finding.error.cause()},
            .nature = Finding::Nature::remark};
      }
    };
    rdb::ValueCheck values{target, see};
    opened.value().read(values);
  } catch (const Error&) {
    return std::nullopt;  // The replay reports the record as failed.
  }
  return found;
}

std::optional<Finding> judge_contents(const rdb::CheckTarget& target, const Record& record) {
  const RecordContents contents = contents_of(record);
  const Profile& profile = target.profile;
  if (contents.format && !takes_format(profile, *contents.format)) {
    return as_failure(
        profile, mended_by_rewrite(Severity::warning, "format", profile.server,
                                   fmt::format("{} skips a payload in the format {}",
                                               profile.server.title(), contents.format->header())));
  }
  if (contents.value && !target.is_guess) return judge_payload(profile, *contents.value);
  for (const std::string& code : contents.libraries) {
    if (auto finding = rdb::check_library(target, code, rdb::LibraryPlace::record)) {
      return finding->nature == Nature::fails_when_called ? finding : as_failure(profile, *finding);
    }
  }
  return std::nullopt;
}

}  // namespace

RecordCheck::RecordCheck(const std::vector<CommandRename>& renames, Reporter reporter)
    : names_(renames), reporter_(std::move(reporter)) {}

bool RecordCheck::check_lookup(const rdb::CheckTarget& target, const Record& record,
                               const LogPosition& position) {
  const std::optional<KeydbRecord> of_keydb = as_keydb_record(record, names_);
  auto finding =
      of_keydb ? judge_keydb_record(target, *of_keydb) : judge_lookup(target.profile, record);
  if (finding) report(*finding, record, position);
  return !finding;
}

void RecordCheck::check(const rdb::CheckTarget& target, const Record& record,
                        const LogPosition& position) {
  if (!check_lookup(target, record, position) || record.is_annotation()) return;
  auto finding = judge_cluster_mode(target, names_.usual_name(record.words[0]), record);
  if (!finding && record.command != nullptr) finding = judge_databases(target.profile, record);
  if (!finding && record.command == nullptr && runs_script(record, names_)) {
    finding = judge_script(target.profile.server);
  }
  if (!finding && !repeats_library(record)) finding = judge_contents(target, record);
  if (finding) report(*std::move(finding), record, position);
}

/// Clients often load their libraries again each time that they start.
bool RecordCheck::repeats_library(const Record& record) {
  return record.command != nullptr && record.command->name == "function" &&
         !judged_libraries_.insert(std::hash<std::string_view>{}(record.bytes)).second;
}

std::optional<Finding> RecordCheck::judge_lookup(const Profile& target,
                                                 const Record& record) const {
  if (record.is_annotation()) return judge_annotation(target.server);
  if (names_.is_renamed_away(record.words[0])) {
    return Finding{
        .severity = Severity::fatal,
        .problem = "disabled-command",
        .error = Error{ErrorKind::unsupported,
                       "rename-command has taken away the name " + quote(record.words[0])}
                     .with_advice(phrase("{} with the same {} writes a log without it",
                                         Remedy::rewrite_log, Remedy::config)),
        .nature = Nature::disabled_command};
  }
  const std::string_view name = names_.usual_name(record.words[0]);
  const CommandFacts* facts = names_.facts_of(record);
  const CommandVerdict verdict = judge_command(target.server, name, facts, record.words);
  if (verdict.lack == CommandVerdict::Lack::command && record.command == nullptr &&
      (facts == nullptr || target.settings.loads_modules)) {
    return judge_foreign_command(target, name);
  }
  if (!verdict.is_accepted()) return judge_lack(target, verdict);
  if (exits_on_wrong_arity.includes(target.server) && has_wrong_arity(record, names_)) {
    return Finding{
        Severity::fatal, "damage",
        Error{ErrorKind::damaged, to_upper(name) + " has the wrong number of arguments"}};
  }
  return std::nullopt;
}

void RecordCheck::report(Finding finding, const Record& record, const LogPosition& position) {
  const std::string cause = to_lower(finding.error.cause());
  if (reported_causes_.contains(cause)) return;
  if (reported_causes_.size() < causes_remembered) reported_causes_.insert(cause);
  finding.error.in_file(position.part->file->facts().name).at_offset(record.offset);
  if (const auto key = first_key_of(record)) finding.error.in_key(std::string{*key});
  finding.db = position.db;
  reporter_(std::move(finding));
}

}  // namespace rdbkit::aof
