#include "aof/replay/replayer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "aof/log/record_keys.hpp"
#include "libcore/base/prefetch.hpp"
#include "libcore/base/text.hpp"
#include "rdb/store/keyspace_loader.hpp"
#include "rdb/store/keyspace_source.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::uint64_t failures_listed = 20;
/// After a gap, failures are the only sign of which keys are stale.
constexpr std::uint64_t failures_listed_after_gap = 1000;

/// They reach logs and replication streams, but change no key.
constexpr std::array<std::string_view, 5> commands_without_effect{"script", "publish", "spublish",
                                                                  "ping", "replconf"};
constexpr std::array<std::string_view, 6> commands_that_run_scripts{
    "eval", "evalsha", "eval_ro", "evalsha_ro", "fcall", "fcall_ro"};

bool is_among(std::span<const std::string_view> names, std::string_view name) {
  return std::any_of(names.begin(), names.end(),
                     [name](std::string_view other) { return equals_ignoring_case(name, other); });
}

/// Nobody waits during a replay, so a large table may grow in one step, which gets it huge pages.
void keep_room_for_keys(Database& database) {
  constexpr std::size_t step = 16384;
  if (database.size() % step == step - 1) database.reserve_keys(database.size() + step);
}

Error cannot_replay(const Record& record, ErrorKind kind, const std::string& cause) {
  Error error{kind, cause};
  if (const auto key = first_key_of(record)) error.in_key(std::string{*key});
  return error;
}

}  // namespace

PastFields past_fields_on(const std::optional<Server>& writer) {
  // A base can be older than its log's records: the server may have been upgraded, to either.
  if (!writer || !writer->features.field_deadlines) return PastFields::unknown;
  return writer->family == Family::redis ? PastFields::overlooked : PastFields::seen;
}

Replayer::Replayer(Keyspace& keyspace, ReplayRules rules)
    : keyspace_(&keyspace),
      rules_(std::move(rules)),
      names_(keyspace.settings().renamed_commands),
      session_(keyspace, Origin::log) {
  if (rules_.past_fields != PastFields::seen) session_.overlook_past_fields();
  if (rules_.drops_split_keys) split_keys_.emplace(session_, rules_.diagnostics);
}

void Replayer::begin_part(const LogPart& part) {
  session_.select(0);
  if (split_keys_) split_keys_->begin_part(part);
}

void Replayer::gap() {
  has_passed_gap_ = true;
  if (split_keys_) split_keys_->gap();
}

void Replayer::dump(KeySource& dump) {
  try {
    rdb::KeyspaceLoader loader{*keyspace_};
    rdb::KeyspaceSource{*keyspace_}.drain_into(loader);  // what earlier parts have built
    dump.drain_into(loader);
    loader.commit();
    session_.select(0);
  } catch (Error& error) {
    error.in_file(dump.info().file.name);
    throw;
  }
}

void Replayer::record(const Record& record, const LogPosition& position) {
  if (record.is_annotation() || (split_keys_ && !split_keys_->admits(record))) return;
  if (position.in_transaction && (names_.is_multi(record) || names_.is_exec(record))) return;
  std::optional<Error> refusal;
  try {
    refusal = record.command != nullptr ? run(record, position) : run_unknown(record);
  } catch (Error& error) {
    error.in_file(position.part->file->facts().name).at_offset(record.offset);
    throw;
  }
  if (refusal) refuse(*refusal, record, position);
}

void Replayer::refuse(Error& error, const Record& record, const LogPosition& position) {
  const std::string& file = position.part->file->facts().name;
  if (rules_.salvage != SalvageMode::resume) throw error.in_file(file).at_offset(record.offset);
  has_passed_gap_ = true;
  if (!lost_.empty() && lost_.back().file == file && lost_.back().end == record.offset) {
    lost_.back().end = record.end();
  } else {
    lost_.push_back({file, record.offset, record.end(), error.cause()});
  }
}

std::optional<Error> Replayer::run(const Record& record, const LogPosition& position) {
  const CommandSpec& command = *record.command;
  if (!command.accepts(record.words.size())) {
    return cannot_replay(
               record, ErrorKind::damaged,
               fmt::format("{} has the wrong number of arguments", to_upper(command.name)))
        .with_advice("--skip-offset leaves the record out");
  }
  const std::uint64_t overlooked_before = session_.overlooked_fields();
  const bool succeeded = session_.execute(&command, record.words, no_reply_);
  if (session_.overlooked_fields() != overlooked_before) note_overlooked_field(record, position);
  keep_room_for_keys(session_.database());
  if (succeeded) return std::nullopt;
  if (session_.last_error().starts_with("ERR unknown subcommand")) {
    return cannot_replay(record, ErrorKind::unsupported,
                         fmt::format("{} has no subcommand {}", to_upper(command.name),
                                     quote(record.words[1])))
        .with_advice("--skip-offset leaves the record out");
  }
  report_failure(record, position);
  return std::nullopt;
}

std::optional<Error> Replayer::run_unknown(const Record& record) {
  const std::string_view name = names_.usual_name(record.words[0]);
  if (is_among(commands_without_effect, name)) return std::nullopt;
  if (is_among(commands_that_run_scripts, name)) {
    return Error{ErrorKind::unsupported, to_upper(name) + " runs a script, which only a server can"}
        .with_advice("load the log into a server and run BGREWRITEAOF, which logs the effects");
  }
  return Error{ErrorKind::unsupported, "the command " + quote(record.words[0]) + " is unknown"}
      .with_advice(
          "if it was renamed, give the server's --config; if it is a module's, only a "
          "server with that module can replay it, or --skip-command NAME --every "
          "leaves it out");
}

void Replayer::note_overlooked_field(const Record& record, const LogPosition& position) {
  if (!record.command->has(command_flag::writes)) return;
  if (rules_.past_fields == PastFields::unknown) {
    throw cannot_replay(record, ErrorKind::unsupported,
                        to_upper(record.command->name) +
                            " meets a hash field whose deadline is past, which Redis and Valkey "
                            "replay differently, and the log does not say which of them wrote it")
        .with_advice("name the writer, as in --written-by redis-7.4 or --written-by valkey-9.0");
  }
  if (record.command->name != "hpersist" || std::exchange(has_warned_of_late_persist_, true))
    return;
  rules_.diagnostics.warn(fmt::format(
      "{}: offset {}: HPERSIST on the key {} is replayed after the deadline that it removed, so "
      "the field expires all the same, as it does when Redis loads this log; a --now before that "
      "deadline keeps it",
      printable(position.part->name), record.offset, quote(record.words[1])));
}

void Replayer::report_failure(const Record& record, const LogPosition& position) {
  ++failed_commands_;
  if (failures_listed_ >= (has_passed_gap_ ? failures_listed_after_gap : failures_listed)) return;
  ++failures_listed_;
  const auto key = first_key_of(record);
  rules_.diagnostics.warn(fmt::format(
      "{}: offset {}: skipped {}{}{}: {}", printable(position.part->name), record.offset,
      to_upper(record.command->name), key ? " on the key " + quote(*key) : "",
      key && has_passed_gap_ ? ", which the gap before it may have left stale" : "",
      printable(session_.last_error())));
}

void Replayer::finish() const {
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
