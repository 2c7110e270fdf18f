#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/replay/field_deadline_rule.hpp"
#include "aof/replay/log_listener.hpp"
#include "aof/replay/split_key_guard.hpp"
#include "libcore/commands/session.hpp"

namespace rdbkit::aof {

struct ReplayRules {
  PastFieldDeadline past_field_deadline = PastFieldDeadline::kept;
  /// See FieldDeadlineRule::report_deletions().
  bool remembers_deleted_fields = false;
  /// Under `resume`, a record that cannot be replayed is listed as lost. Otherwise it is an Error.
  SalvageMode salvage = SalvageMode::off;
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
  const FieldDeadlineRule& field_deadlines() const { return field_deadlines_; }

 private:
  /// These two return why the record cannot be replayed, if it cannot.
  std::optional<Error> run(const Record& record, const LogPosition& position);
  std::optional<Error> run_unknown(const Record& record);
  void refuse(Error& error, const Record& record, const LogPosition& position);
  void report_failure(const Record& record, const LogPosition& position);

  Keyspace* keyspace_;
  ReplayRules rules_;
  CommandNames names_;
  rdbkit::Session session_;
  FieldDeadlineRule field_deadlines_;
  /// Only under a salvage.
  std::optional<SplitKeyGuard> split_keys_;
  ReplyWriter no_reply_;
  std::uint64_t failed_commands_ = 0;
  std::uint64_t failures_listed_ = 0;
  bool has_passed_gap_ = false;
  std::vector<LostRange> lost_;
};

}  // namespace rdbkit::aof
