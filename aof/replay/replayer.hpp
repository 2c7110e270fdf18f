#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "aof/carry/carrier.hpp"
#include "aof/carry/ordinary_commands.hpp"
#include "aof/log/command_names.hpp"
#include "aof/replay/cluster_records.hpp"
#include "aof/replay/keydb_replay.hpp"
#include "aof/replay/log_listener.hpp"
#include "aof/replay/split_key_guard.hpp"
#include "aof/script/script_replay.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/flow/foreign_data.hpp"

namespace rdbkit::aof {

/// What a loading server makes of a hash field whose deadline has passed. The families differ on
/// this enough to give different data.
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
  /// A sound record that cannot be replayed is only noted, for those who need no exact data.
  bool passes_over_unrunnable = false;
  /// See SplitKeyGuard. A copy of the records would still hold such keys.
  bool drops_split_keys = false;
  /// KeyDB's own records are run, and the member deadlines of its base are kept.
  bool may_be_keydbs = false;
  /// If set, the commands of known modules are carried. Otherwise they cannot be replayed.
  std::optional<Carrier::Options> carrying;
  Diagnostics diagnostics;
  ScriptRules scripts;
};

/// The records that a replay passed over. If there are any, its data is not the server's.
struct PassedOver {
  std::uint64_t count = 0;
  /// Where the first one is, and why it was not run.
  std::optional<Error> first;
};

/// The first record of a log that met a disputed rule.
struct Dispute {
  const DisputedRule* rule = nullptr;
  /// Says where, and what the record does.
  Error occasion;

  /// The same with more words after its cause.
  Error continued(const std::string& more) const;
};

/// Runs a log on a keyspace as a loading server does: nothing expires and nothing is evicted, and
/// a command that fails is skipped. What it cannot run, it never guesses.
class Replayer final : public LogListener {
 public:
  Replayer(Keyspace& keyspace, ReplayRules rules);

  void begin_part(const LogPart& part) override;
  void dump(KeySource& dump) override;
  void record(const Record& record, const LogPosition& position) override;
  std::optional<Error> objection(const Record& record) const override;
  void gap() override;
  void prepare(std::span<Record> records) const override;
  void expect(std::span<const Record> upcoming) override;

  /// Completes the keyspace, and gives the warnings that sum up the replay.
  void finish();
  /// Whether a slot import may have been running when the log ended.
  bool has_open_import() const { return cluster_.has_open_import(); }

  /// What the log's dumps held and the keyspace cannot. Later records may have deleted its keys.
  const std::vector<ForeignData>& foreign_data() const { return foreign_data_; }
  /// Sends all that the replay has built so far: the keyspace, that data, and the cached scripts.
  void drain_into(KeySink& sink) const;
  /// Commands that failed and were skipped.
  std::uint64_t failed_commands() const { return failed_commands_; }
  const std::vector<Dispute>& disputes() const { return disputes_; }
  /// Whether the keyspace may hold a CarriedValue.
  bool has_carried() const { return carrier_ && carrier_->has_carried(); }
  /// The records of module commands that were carried.
  std::uint64_t carried_records() const { return carried_records_; }
  const PassedOver& passed_over() const { return passed_over_; }
  /// The records that a salvage left out because they cannot be replayed.
  const std::vector<LostRange>& lost() const { return lost_; }
  std::uint64_t lost_records() const { return lost_records_; }
  /// The keys that a salvage is known to have left out whole.
  std::uint64_t lost_keys() const;
  /// Whether the record that it was last given is among those lost.
  bool has_refused(const Record& record, const LogPosition& position) const {
    return !lost_.empty() && lost_.back().end == record.end() &&
           lost_.back().file == position.part->file->facts().name;
  }

 private:
  /// Returns false if the command failed.
  bool run(const Record& record, const LogPosition& position);
  void run_script(const Record& record, const LogPosition& position);
  /// Null unless the record is a module's command that is to be carried.
  const ModuleCommand* carried_command(const Record& record) const;
  void carry(const ModuleCommand& command, const Record& record, const LogPosition& position);
  bool run_beside_carried_keys(const Record& record, const LogPosition& position);
  void cannot_carry(Error& obstacle, const Record& record, const LogPosition& position);
  bool can_pass_over(const Error& obstacle, const Record& record) const;
  void cannot_run(Error& obstacle, const Record& record, const LogPosition& position);
  void pass_over(const Error& obstacle, const Record& record, const LogPosition& position);
  void note_dispute(const DisputedRule& rule, const Record& record, const LogPosition& position);
  void note_overlooked_field(const Record& record, const LogPosition& position);
  void run_cluster_record(const Record& record, const LogPosition& position);
  void report_failure(const Record& record, const LogPosition& position, std::string_view cause);

  Keyspace* keyspace_;
  ReplayRules rules_;
  CommandNames names_;
  rdbkit::Session session_;
  ClusterRecords cluster_{*keyspace_};
  KeydbRecords keydb_{session_};
  ScriptReplay scripts_{session_, names_, rules_.scripts, rules_.diagnostics};
  std::optional<SplitKeyGuard> split_keys_;
  std::optional<Carrier> carrier_;
  std::optional<OrdinaryCommands> ordinary_;
  std::uint64_t carried_records_ = 0;
  ReplyWriter no_reply_;
  std::uint64_t failed_commands_ = 0;
  std::uint64_t failures_listed_ = 0;
  bool has_passed_gap_ = false;
  bool has_warned_of_late_persist_ = false;
  std::vector<ForeignData> foreign_data_;
  PassedOver passed_over_;
  std::vector<Dispute> disputes_;
  std::vector<LostRange> lost_;
  std::uint64_t lost_records_ = 0;
  std::set<std::pair<std::uint32_t, std::string>> keys_of_lost_records_;
};

}  // namespace rdbkit::aof
