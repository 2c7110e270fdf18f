#include "aof/replay/replayer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "aof/log/record_keys.hpp"
#include "aof/log/script_records.hpp"
#include "aof/replay/unrunnable.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/prefetch.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/held_foreign_data.hpp"
#include "rdb/store/keyspace_loader.hpp"
#include "rdb/store/keyspace_source.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::uint64_t failures_listed = 20;
/// After a gap, failures are the only sign of which keys are stale.
constexpr std::uint64_t failures_listed_after_gap = 1000;

/// Nobody waits during a replay, so a large table may grow in one step, which gets it huge pages.
void keep_room_for_keys(Database& database) {
  constexpr std::size_t step = 16384;
  if (database.size() % step == step - 1) database.reserve_keys(database.size() + step);
}

}  // namespace

PastFields past_fields_on(const std::optional<Server>& writer) {
  // A base can be older than its log's records: the server may have been upgraded, to either.
  if (!writer || !writer->features.field_deadlines) return PastFields::unknown;
  return writer->family == Family::redis ? PastFields::overlooked : PastFields::seen;
}

Error Dispute::continued(const std::string& more) const {
  Error error{occasion.kind(), occasion.cause() + more};
  error.in_file(occasion.file()).at_offset(*occasion.offset());
  if (occasion.key()) error.in_key(*occasion.key());
  return error;
}

Replayer::Replayer(Keyspace& keyspace, ReplayRules rules)
    : keyspace_(&keyspace),
      rules_(std::move(rules)),
      names_(keyspace.settings().renamed_commands),
      session_(keyspace, Origin::log) {
  if (rules_.past_fields != PastFields::seen) session_.overlook_past_fields();
  if (rules_.drops_split_keys) split_keys_.emplace(session_, rules_.diagnostics);
  if (rules_.carrying) ordinary_.emplace(carrier_.emplace(keyspace, *rules_.carrying), session_);
}

void Replayer::begin_part(const LogPart& part) {
  session_.select(0);
  if (split_keys_) split_keys_->begin_part(part);
}

void Replayer::gap() {
  has_passed_gap_ = true;
  if (split_keys_) split_keys_->gap();
  if (carrier_) carrier_->note_gap();
}

void Replayer::dump(KeySource& dump) {
  try {
    cluster_.settle();
    rdb::KeyspaceLoader loader{*keyspace_};
    ScriptReplay::BaseSink with_scripts{scripts_, loader};
    HeldForeignData held{foreign_data_, with_scripts};
    KeydbBase first{held};
    rdb::KeyspaceSource{*keyspace_}.drain_into(first);  // what earlier parts have built
    dump.drain_into(first);
    loader.commit();
    // No other server loads Dragonfly's sets at all, so none ignores their deadlines.
    if (!rules_.may_be_keydbs && !dump.info().is_from_dragonfly()) {
      first.drop_deadlines(dump.info().file.name, rules_.diagnostics);
    }
    first.attach_to(*keyspace_);
    cluster_.see_base(dump.info());
    session_.select(0);
  } catch (Error& error) {
    error.in_file(dump.info().file.name);
    throw;
  }
}

void Replayer::record(const Record& record, const LogPosition& position) {
  if (record.is_annotation()) return;
  if (split_keys_ && !split_keys_->admits(record)) return;
  if (position.in_transaction && (names_.is_multi(record) || names_.is_exec(record))) return;
  try {
    if (record.command != nullptr && run(record, position)) return;
    if (const ModuleCommand* command = carried_command(record)) {
      return carry(*command, record, position);
    }
    if (const auto kind = rules_.may_be_keydbs ? as_keydb_record(record, names_) : std::nullopt) {
      if (const auto cause = keydb_.run(*kind, record.words)) {
        report_failure(record, position, *cause);
      }
    } else if (auto obstacle = why_unrunnable(record, names_)) {
      cannot_run(*obstacle, record, position);
    } else if (record.command != nullptr) {
      report_failure(record, position, session_.last_error());
    } else if (is_script_record(record, names_)) {
      run_script(record, position);
    } else {
      run_cluster_record(record, position);
    }
  } catch (Error& error) {
    error.in_file(position.part->file->facts().name).at_offset(record.offset);
    throw;
  }
}

bool Replayer::run(const Record& record, const LogPosition& position) {
  cluster_.before(record);
  const bool succeeded = ordinary_ && ordinary_->may_concern(record)
                             ? run_beside_carried_keys(record, position)
                             : session_.execute(record.command, record.words, no_reply_);
  if (const DisputedRule* rule = session_.take_met_rule()) note_dispute(*rule, record, position);
  keep_room_for_keys(session_.database());
  return succeeded;
}

void Replayer::run_script(const Record& record, const LogPosition& position) {
  cluster_.settle();
  const auto run_command = [&](const Record& command, ReplyWriter& reply) {
    if (carrier_ && carrier_->has_had_doubts()) refuse_census_of_keys(command);
    session_.execute(command.command, command.words, reply);
    if (const DisputedRule* rule = session_.take_met_rule()) note_dispute(*rule, command, position);
  };
  try {
    const auto failure = scripts_.replay(record, *position.part, run_command);
    if (failure) report_failure(record, position, *failure);
  } catch (Error& obstacle) {
    cannot_run(obstacle, record, position);
  }
}

const ModuleCommand* Replayer::carried_command(const Record& record) const {
  if (!carrier_ || record.command != nullptr) return nullptr;
  return find_module_command(names_.usual_name(record.words[0]));
}

void Replayer::carry(const ModuleCommand& command, const Record& record,
                     const LogPosition& position) {
  // A rule leads to keys that the record does not name.
  command.type == module_type::time_series ? cluster_.settle() : cluster_.before(record);
  try {
    if (const auto failure = carrier_->carry(session_.database(), command, record.words)) {
      return report_failure(record, position, *failure);
    }
    ++carried_records_;
  } catch (CannotCarry& obstacle) {
    cannot_carry(obstacle, record, position);
  }
}

bool Replayer::run_beside_carried_keys(const Record& record, const LogPosition& position) {
  try {
    return ordinary_->run(record);
  } catch (CannotCarry& obstacle) {
    cannot_carry(obstacle, record, position);
    return true;
  }
}

void Replayer::cannot_carry(Error& obstacle, const Record& record, const LogPosition& position) {
  obstacle.with_advice(
      phrase("load the log into a server and run BGREWRITEAOF; {}", advice_to_copy_history()));
  cannot_run(obstacle, record, position);
}

bool Replayer::can_pass_over(const Error& obstacle, const Record& record) const {
  // A module's command may have any name, even one that looks garbled.
  const bool may_be_modules = record.command == nullptr && keyspace_->settings().loads_modules;
  return rules_.passes_over_unrunnable && (obstacle.kind() != ErrorKind::damaged || may_be_modules);
}

std::optional<Error> Replayer::objection(const Record& record) const {
  if (record.is_annotation() || carried_command(record) != nullptr) return std::nullopt;
  if (rules_.may_be_keydbs && as_keydb_record(record, names_)) return std::nullopt;
  std::optional<Error> obstacle = why_unrunnable(record, names_);
  return obstacle && !can_pass_over(*obstacle, record) ? obstacle : std::nullopt;
}

void Replayer::cannot_run(Error& obstacle, const Record& record, const LogPosition& position) {
  if (can_pass_over(obstacle, record)) return pass_over(obstacle, record, position);
  if (rules_.salvage != SalvageMode::resume) throw obstacle;
  has_passed_gap_ = true;
  if (carrier_) carrier_->note_gap();
  ++lost_records_;
  // A module's command names its key first.
  if (record.command == nullptr && record.words.size() > 1 && !runs_script(record, names_)) {
    keys_of_lost_records_.emplace(position.db, record.words[1]);
  }
  const std::string& file = position.part->file->facts().name;
  if (!lost_.empty() && lost_.back().file == file && lost_.back().end == record.offset) {
    lost_.back().end = record.end();
  } else {
    add_lost_range(lost_, {file, record.offset, record.end(), obstacle.cause()});
  }
}

void Replayer::pass_over(const Error& obstacle, const Record& record, const LogPosition& position) {
  if (passed_over_.count++ != 0) return;
  passed_over_.first = Error{obstacle.kind(), obstacle.cause()}
                           .in_file(position.part->file->facts().name)
                           .at_offset(record.offset);
}

std::uint64_t Replayer::lost_keys() const {
  const auto is_absent = [this](const auto& key) {
    const Database& database = keyspace_->database(key.first);
    return database.find(database.hashed(key.second)) == nullptr;
  };
  return static_cast<std::uint64_t>(std::ranges::count_if(keys_of_lost_records_, is_absent)) +
         (split_keys_ ? split_keys_->keys_left_out() : 0);
}

void Replayer::note_dispute(const DisputedRule& rule, const Record& record,
                            const LogPosition& position) {
  if (!record.command->has(command_flag::writes)) return;
  if (std::ranges::find(disputes_, &rule, &Dispute::rule) == disputes_.end()) {
    Error occasion{ErrorKind::unsupported,
                   fmt::format("{} {}", to_upper(record.command->name), rule.occasion)};
    occasion.in_file(position.part->file->facts().name).at_offset(record.offset);
    if (const auto key = first_key_of(record)) occasion.in_key(std::string{*key});
    disputes_.push_back({&rule, occasion});
  }
  if (&rule == &disputed::past_field) note_overlooked_field(record, position);
}

void Replayer::note_overlooked_field(const Record& record, const LogPosition& position) {
  if (rules_.past_fields == PastFields::unknown) {
    Error obstacle =
        std::ranges::find(disputes_, &disputed::past_field, &Dispute::rule)
            ->continued(
                ", which Redis and Valkey replay differently, and the log does not say which of "
                "them wrote it");
    if (can_pass_over(obstacle, record)) return pass_over(obstacle, record, position);
    throw obstacle.with_advice(phrase("name the writer, as in {} or {}",
                                      Remedy{Remedy::written_by, "redis-7.4"},
                                      Remedy{Remedy::written_by, "valkey-9.0"}));
  }
  if (record.command->name != "hpersist" || std::exchange(has_warned_of_late_persist_, true))
    return;
  rules_.diagnostics.warn(
      phrase("{}: offset {}: HPERSIST on the key {} is replayed after the deadline that it "
             "removed, so the field expires all the same, as it does when Redis loads this log; a "
             "{} before that deadline keeps it",
             printable(position.part->name), record.offset, quote(record.words[1]), Remedy::now));
}

void Replayer::run_cluster_record(const Record& record, const LogPosition& position) {
  const std::string_view name = names_.usual_name(record.words[0]);
  if (!is_cluster_record(name, record.words) || cluster_.run(name, record.words)) return;
  report_failure(record, position, "its arguments name no valid slots");
}

void Replayer::report_failure(const Record& record, const LogPosition& position,
                              std::string_view cause) {
  // It may have failed only for want of what a record that was passed over had done.
  if (passed_over_.count != 0) return;
  ++failed_commands_;
  if (failures_listed_ >= (has_passed_gap_ ? failures_listed_after_gap : failures_listed)) return;
  ++failures_listed_;
  const auto key = find_first_key(record, names_);
  rules_.diagnostics.warn(fmt::format(
      "{}: offset {}: skipped {}{}{}: {}", printable(position.part->name), record.offset,
      to_upper(names_.usual_name(record.words[0])), key ? " on the key " + quote(*key) : "",
      key && has_passed_gap_ ? ", which the gap before it may have left stale" : "",
      printable(cause)));
}

void Replayer::finish() {
  keydb_.finish(rules_.diagnostics);
  cluster_.settle();
  if (failed_commands_ > failures_listed_) {
    rules_.diagnostics.warn(
        fmt::format("{} records in all failed and were skipped, as a server would skip them",
                    failed_commands_));
  }
  if (has_passed_gap_) {
    rules_.diagnostics.warn(
        "keys written before a gap may be stale: the lost records may have changed or deleted "
        "them");
  }
}

void Replayer::drain_into(KeySink& sink) const {
  rdb::KeyspaceSource{*keyspace_}.drain_into(sink);
  for (const ForeignData& data : foreign_data_) sink.foreign_data(data);
  scripts_.send_cached_scripts(sink);
}

void Replayer::prepare(std::span<Record> records) const {
  for (Record& record : records) {
    if (const auto key = first_key_of(record)) record.key_hash = keyspace_->hashed(*key).hash;
  }
}

void Replayer::expect(std::span<const Record> upcoming) {
  const auto group = upcoming.first(std::min(upcoming.size(), prefetch_group_size));
  const Database::KeyTable& keys = session_.database().keys();
  for (const Record& record : group) keys.prefetch(record.key_hash);

  // The records were framed on another core.
  const auto later = upcoming.subspan(group.size());
  prefetch_lines(later.data(), std::min(later.size(), group.size()) * sizeof(Record));
  for (const Record& record : group) {
    prefetch_lines(record.words.data(), cache_line_size);
    prefetch_lines(record.bytes.data(), cache_line_size);
  }

  for (const Record& record : group) keys.prefetch_item(record.key_hash);
  std::array<const Entry*, prefetch_group_size> entries{};
  for (std::size_t i = 0; i < group.size(); ++i) entries[i] = keys.probable_item(group[i].key_hash);
  for (const Entry* entry : entries) prefetch_lines(entry, cache_line_size);
  prefetch_values(entries);
}

}  // namespace rdbkit::aof
