#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/replay/log_listener.hpp"
#include "aof/replay/split_key_guard.hpp"
#include "libcore/commands/session.hpp"

namespace rdbkit::aof {

/// What a loading server makes of a hash field whose deadline has passed. This is the one thing in
/// which the families differ enough to give different data.
enum class PastFields {
  seen,        ///< Valkey: later records find it, as they did when they were written.
  overlooked,  ///< Redis: it stays, but HINCRBY starts from 0 and HPERSIST comes too late.
  unknown,     ///< A record whose outcome depends on it is an Error.
};

PastFields past_fields_on(const std::optional<Server>& writer);

struct ReplayRules {
  PastFields past_fields = PastFields::seen;
  /// Under `resume`, a record that cannot be replayed is listed as lost. Otherwise it is an Error.
  SalvageMode salvage = SalvageMode::off;
  /// See SplitKeyGuard. A copy of the records would still hold such keys.
  bool drops_split_keys = false;
  Diagnostics diagnostics;
};

/// Runs a log on a keyspace as a loading server does: nothing expires and nothing is evicted, and
/// a command that fails is skipped. What it cannot run, it never guesses.
class Replayer final : public LogListener {
 public:
  Replayer(Keyspace& keyspace, ReplayRules rules);

  void begin_part(const LogPart& part) override;
  void dump(KeySource& dump) override;
  void record(const Record& record, const LogPosition& position) override;
  void gap() override;
  void prepare(std::span<Record> records) const override;
  void expect(std::span<const Record> upcoming) override;

  /// Gives the warnings that sum up the replay.
  void finish() const;

  /// Commands that failed and were skipped.
  std::uint64_t failed_commands() const { return failed_commands_; }
  const std::vector<LostRange>& lost() const { return lost_; }
  /// Whether the record that it was last given is among those lost.
  bool has_refused(const Record& record, const LogPosition& position) const {
    return !lost_.empty() && lost_.back().end == record.end() &&
           lost_.back().file == position.part->file->facts().name;
  }

 private:
  /// These two return why the record cannot be replayed, if it cannot.
  std::optional<Error> run(const Record& record, const LogPosition& position);
  std::optional<Error> run_unknown(const Record& record);
  void refuse(Error& error, const Record& record, const LogPosition& position);
  void note_overlooked_field(const Record& record, const LogPosition& position);
  void report_failure(const Record& record, const LogPosition& position);

  Keyspace* keyspace_;
  ReplayRules rules_;
  CommandNames names_;
  rdbkit::Session session_;
  std::optional<SplitKeyGuard> split_keys_;
  ReplyWriter no_reply_;
  std::uint64_t failed_commands_ = 0;
  std::uint64_t failures_listed_ = 0;
  bool has_passed_gap_ = false;
  bool has_warned_of_late_persist_ = false;
  std::vector<LostRange> lost_;
};

}  // namespace rdbkit::aof
