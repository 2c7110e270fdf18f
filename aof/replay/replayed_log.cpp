#include "aof/replay/replayed_log.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <utility>

#include "aof/carry/carried_key_marker.hpp"
#include "aof/replay/possible_writers.hpp"
#include "aof/replay/replayer.hpp"
#include "aof/source/dump_source.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/tapped_value.hpp"
#include "libcore/keyspace/payload_codec.hpp"
#include "rdb/format/payload.hpp"
#include "rdb/store/payload_codec.hpp"

namespace rdbkit::aof {
namespace {

/// Stands still at the time given, or else follows the log's timestamps.
class ReplayClock final : public Clock {
 public:
  explicit ReplayClock(std::optional<UnixMs> fixed)
      : now_(fixed ? *fixed : system_clock().now()), follows_log_(!fixed) {}

  void see(std::optional<UnixMs> time) {
    if (follows_log_ && time) now_ = *time;
  }

  UnixMs now() const override { return now_; }
  std::chrono::microseconds elapsed() const override { return {}; }

 private:
  UnixMs now_;
  bool follows_log_;
};

/// Takes a payload of any known version. A server logs a RESTORE only if it could read the payload,
/// and that server may be newer than the one that wrote the log's base.
class AnyPayloadCodec final : public PayloadCodec {
 public:
  std::string dump_value(const Profile& profile, const KeyHeader& header,
                         ValueReader& value) const override {
    return rdb::payload_codec().dump_value(profile, header, value);
  }
  void restore_value(const Profile& /*profile*/, std::string_view payload,
                     KeySink& sink) const override {
    rdb::Payload opened{payload};
    sink.key(opened.header(), opened.value());
  }
  std::string dump_functions(const Profile& profile,
                             const std::vector<std::string_view>& libraries) const override {
    return rdb::payload_codec().dump_functions(profile, libraries);
  }
  std::vector<std::string> restore_functions(const Profile& /*profile*/,
                                             std::string_view payload) const override {
    return rdb::read_function_payload(payload);
  }
};

/// A dump that has been read, with the replay standing in for its contents.
class LoadedDump final : public KeySource {
 public:
  LoadedDump(const SourceInfo& info, const Replayer& replayer)
      : info_(&info), replayer_(&replayer) {}

  const SourceInfo& info() const override { return *info_; }
  void drain_into(KeySink& sink) override { replayer_->drain_into(sink); }

 private:
  const SourceInfo* info_;
  const Replayer* replayer_;
};

/// A replay does not look inside a module's value, so damage there shows only when the keyspace is
/// drained. This says in which log and key. The value's place in the log is no longer known.
class DamageLocator final : public ForwardingSink {
 public:
  DamageLocator(const std::string& log, KeySink& next) : ForwardingSink(next), log_(&log) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    try {
      ForwardingSink::key(header, value);
    } catch (Error& error) {
      if (header.type == ValueType::module && error.kind() == ErrorKind::damaged) {
        error.in_file(*log_).in_key(std::string{header.name});
      }
      throw;
    }
  }

 private:
  const std::string* log_;
};

/// Gives the log to the replayer, after the clock and before the observer.
class ReplayFanOut final : public LogListener {
 public:
  ReplayFanOut(ReplayClock& clock, Replayer& replayer, PossibleWriters& writers,
               LogListener* observer, SourceInfo& info)
      : clock_(&clock),
        replayer_(&replayer),
        writers_(&writers),
        observer_(observer),
        info_(&info) {}

  void begin_part(const LogPart& part) override {
    replayer_->begin_part(part);
    if (observer_ != nullptr) observer_->begin_part(part);
  }
  ByteSink* dump_copy() override { return observer_ != nullptr ? observer_->dump_copy() : nullptr; }
  void dump(KeySource& dump) override {
    clock_->see(dump.info().saved_at);
    TappedSource tapped{dump, observer_ != nullptr ? observer_->dump_tap() : nullptr};
    replayer_->dump(tapped);
    writers_->see_dump(dump.info());
    if (!info_->format) *info_ = dump.info();
    LoadedDump loaded{dump.info(), *replayer_};
    if (observer_ != nullptr) observer_->dump(loaded);
  }
  void record(const Record& record, const LogPosition& position) override {
    clock_->see(position.time);
    replayer_->record(record, position);
    if (replayer_->has_refused(record, position)) return;
    writers_->see(record);
    if (observer_ != nullptr) observer_->record(record, position);
  }
  void unfinished(const Record& record, const LogPosition& position) override {
    if (observer_ != nullptr) observer_->unfinished(record, position);
  }
  std::optional<Error> objection(const Record& record) const override {
    return replayer_->objection(record);
  }
  void gap() override { replayer_->gap(); }
  void prepare(std::span<Record> records) const override { replayer_->prepare(records); }
  void expect(std::span<const Record> upcoming) override { replayer_->expect(upcoming); }

 private:
  ReplayClock* clock_;
  Replayer* replayer_;
  PossibleWriters* writers_;
  LogListener* observer_;
  SourceInfo* info_;
};

/// Sets the fields that identify_writer() reads.
void name_the_writer(SourceInfo& info, const std::optional<Server>& writer) {
  std::erase_if(info.aux_fields, [](const auto& field) {
    return field.first == "redis-ver" || field.first == "valkey-ver";
  });
  if (!writer) return;
  info.aux_fields.emplace_back(writer->family == Family::valkey ? "valkey-ver" : "redis-ver",
                               writer->release.text());
}

/// The server that wrote the base counts as the log's writer only if it could have written the
/// records too. It may have been upgraded since, and a newer server adopts an old file as its base.
void settle_the_writer(SourceInfo& info, const PossibleWriters& writers) {
  if (has_no_possible_writer(info)) return;
  const std::optional<Server> of_base = identify_writer(info);
  if (of_base && writers.includes(*of_base)) return;
  const Server& oldest = writers.servers().front();
  if (oldest.is_keydb() && writers.is_consistent()) return name_the_writer(info, oldest);
  if (of_base) name_the_writer(info, std::nullopt);
  if (!writers.is_consistent()) return;
  for (const Server& server : writers.servers()) info.possible_writers.push_back(server.name);
}

bool has_compaction_policy(const Config& config) {
  if (!config.get("ts-compaction-policy").value_or("").empty()) return true;
  return std::ranges::any_of(config.entries(), [](const Config::Entry& entry) {
    const auto names_policy = [](std::string_view word) {
      return equals_ignoring_case(word, "compaction_policy");
    };
    return entry.name == "loadmodule" && std::ranges::any_of(entry.arguments, names_policy);
  });
}

/// Nothing is carried for a job that copies the records as they are.
std::optional<Carrier::Options> carrying_for(const OpenOptions& options) {
  if (options.passes_over_unrunnable && !options.is_audit) return std::nullopt;
  return Carrier::Options{.keeps_records = !options.is_audit,
                          .is_log_incomplete = !options.cuts.skip_commands.empty() ||
                                               !options.cuts.skip_offsets.empty(),
                          .has_compaction_policy = has_compaction_policy(options.config)};
}

}  // namespace

std::optional<Server> writer_of(LogFiles& log, const OpenOptions& options) {
  if (options.written_by || !log.parts.front().file) return options.written_by;
  const auto base = peek_dump_info(log.parts.front().file->reader());
  const auto writer = base ? identify_writer(*base) : std::nullopt;
  return writer && PossibleWriters{log.layout, {}}.includes(*writer) ? writer : std::nullopt;
}

struct ReplayedLog::Machine {
  Machine(const LogFiles& log, const std::optional<Server>& writer, const OpenOptions& options,
          const LogListener* observer)
      : clock(options.now),
        keyspace(Profile{writer.value_or(newest_redis()), options.config},
                 {.role = Role::replica,
                  .clock = &clock,
                  .seed = options.seed,
                  .any_database = !options.config.get("databases"),
                  .payload_codec = options.written_by ? &rdb::payload_codec() : &any_payload}),
        replayer(
            keyspace,
            {.past_fields = options.sees_past_fields ? PastFields::seen : past_fields_on(writer),
             .salvage = options.salvage,
             .passes_over_unrunnable = options.passes_over_unrunnable,
             .drops_split_keys = options.salvage != SalvageMode::off && observer == nullptr,
             .may_be_keydbs = may_be_keydbs(log, writer),
             .carrying = carrying_for(options),
             .diagnostics = options.diagnostics,
             .scripts = {.writer = writer, .stop = options.for_files().reading.stop}}) {
    if (options.executor == nullptr || options.executor->threads() == 1) {
      keyspace.workers().free.do_without_thread();
    }
  }

  ReplayClock clock;
  AnyPayloadCodec any_payload;
  Keyspace keyspace;
  Replayer replayer;
};

ReplayedLog::ReplayedLog(LogFiles log, const OpenOptions& options, LogListener* observer)
    : machine_(std::make_unique<Machine>(log, writer_of(log, options), options, observer)),
      abandons_memory_(options.abandon_memory) {
  PossibleWriters writers{log.layout, machine_->keyspace.settings().renamed_commands};
  ReplayFanOut listeners{machine_->clock, machine_->replayer, writers, observer, info_};
  report_ = walk_log(log, options, listeners);
  machine_->replayer.finish();
  describe(log);
  if (options.is_audit) audit_ = options.diagnostics;
  if (options.written_by) {
    name_the_writer(info_, options.written_by);
  } else {
    settle_the_writer(info_, writers);
    require_known_rules(options);
  }
}

ReplayedLog::~ReplayedLog() {
  // Kept reachable, so that a leak checker can tell this from a mistake.
  static std::atomic<Machine*> abandoned;
  Machine* none = nullptr;
  if (abandons_memory_ && abandoned.compare_exchange_strong(none, machine_.get())) {
    static_cast<void>(machine_.release());
  }
}

/// On entry, `info_` describes only the base, if that is a dump.
void ReplayedLog::describe(const LogFiles& log) {
  info_.kind = SourceKind::log;
  info_.is_multi_part_log = log.layout == Layout::multi_part;
  info_.file = log.facts;
  if (report_.commands > 0 || report_.last_time) info_.saved_at = report_.last_time;
  info_.plain_size = report_.bytes;
  info_.has_slot_import = machine_->replayer.has_open_import();
  info_.trailing = report_.trailing;
  info_.lost = report_.lost;
  const std::vector<LostRange>& unplayable = machine_->replayer.lost();
  info_.lost.insert(info_.lost.end(), unplayable.begin(), unplayable.end());
  info_.lost_keys = machine_->replayer.lost_keys();
  // The base's place in a replication stream is not that of the data after the records.
  std::erase_if(info_.aux_fields,
                [](const auto& field) { return field.first.starts_with("repl-"); });
}

void ReplayedLog::drain_into(KeySink& sink) {
  DamageLocator locator{info_.file.name, sink};
  KeySink& located = locator;
  CarriedKeyMarker marker{machine_->keyspace, located};
  machine_->replayer.drain_into(machine_->replayer.has_carried() ? marker : located);
  if (audit_ && marker.carried_keys() != 0) {
    std::exchange(audit_, std::nullopt)
        ->warn(printable(info_.file.name) + ": " + marker.what_is_unknown());
  }
}

std::optional<Error> ReplayedLog::find_dispute_with(const Server& target) const {
  std::vector<Server> writers;
  if (const auto known = identify_writer(info_)) writers.push_back(*known);
  for (const std::string_view name : info_.possible_writers) writers.push_back(parse_server(name));
  for (const Dispute& dispute : machine_->replayer.disputes()) {
    for (const Server& writer : writers) {
      if (!dispute.rule->divides(writer, target)) continue;
      return dispute.continued(
          fmt::format(", which {} and {} replay differently", writer.title(), target.title()));
    }
  }
  return std::nullopt;
}

/// Whether a rule mattered is known only at the end, when all records have narrowed down the
/// writer.
void ReplayedLog::require_known_rules(const OpenOptions& options) const {
  if (options.passes_over_unrunnable) return;
  std::optional<Error> dispute = find_dispute_with(machine_->keyspace.profile().server);
  if (!dispute) return;
  dispute->with_advice(
      phrase("the log does not say which server wrote it: name that with {}", Remedy::written_by));
  if (!options.is_audit) throw *dispute;
  options.diagnostics.warn(dispute->message());
}

const PassedOver& ReplayedLog::passed_over() const { return machine_->replayer.passed_over(); }

std::uint64_t ReplayedLog::lost_records() const { return machine_->replayer.lost_records(); }

std::uint64_t ReplayedLog::carried_records() const { return machine_->replayer.carried_records(); }

std::uint64_t ReplayedLog::failed_commands() const { return machine_->replayer.failed_commands(); }

}  // namespace rdbkit::aof
