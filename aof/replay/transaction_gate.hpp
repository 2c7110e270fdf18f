#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/replay/log_listener.hpp"

namespace rdbkit::aof {

/// Passes records to a listener, holding a transaction back until its EXEC. It keeps track of the
/// database and the time of what it has passed.
class TransactionGate {
 public:
  /// A SELECT of `databases` or more fails.
  TransactionGate(const CommandNames& names, std::uint64_t databases, LogListener& listener,
                  Diagnostics diagnostics);

  void begin_part(const LogPart& part);
  void pass(const Record& record);
  /// Call in place of pass() for a record that is left out. Later records may need the script that
  /// it brings, so a SCRIPT LOAD takes its place.
  void skip(const Record& record);
  /// Like pass() for a MULTI, but the transaction will be left out.
  void begin_skipped_transaction(const Record& multi);

  /// Where the unfinished transaction starts, if there is one.
  std::optional<std::uint64_t> open_transaction() const;
  /// Ends a run of records: drops an unfinished transaction, and passes on whatever else it holds.
  void interrupt();
  /// Call when records were lost just before the next one. One of them may have been a MULTI, so
  /// the gate holds what follows until it is clear that no EXEC ends it.
  void resume_after_gap();
  /// If the records after a gap turned out to be the end of a transaction: the offset past it.
  std::optional<std::uint64_t> take_end_of_broken_transaction();

  const LogPosition& position() const { return position_; }
  /// The database of the next record, after those that are held too.
  std::uint32_t next_db() const { return held_db_.value_or(position_.db); }
  std::uint64_t commands_passed() const { return commands_passed_; }

 private:
  enum class State { passing, in_transaction, in_skipped_transaction, after_gap };
  /// Which of the held records to pass on. The context is the annotations, each SELECT, and the
  /// text of each script.
  enum class Passed { all, only_context };

  struct HeldRecord {
    std::uint64_t offset;
    std::size_t size;
    const CommandSpec* command;
  };

  /// Nothing unless the record brings a script. Valid until the next call.
  std::optional<Record> as_script_load(const Record& record);
  void hold(const Record& record);
  void release(Passed what);
  void deliver(const Record& record);
  void select(const Record& record);
  /// Nothing if the SELECT fails.
  std::optional<std::uint32_t> db_chosen_by(const Record& select) const;

  const CommandNames* names_;
  std::uint64_t databases_;
  LogListener* listener_;
  Diagnostics diagnostics_;

  LogPosition position_;
  std::uint64_t commands_passed_ = 0;
  bool db_is_a_guess_ = false;
  std::optional<std::uint64_t> end_of_broken_transaction_;

  State state_ = State::passing;
  std::vector<HeldRecord> held_;
  std::string held_bytes_;
  std::optional<std::uint32_t> held_db_;
  std::vector<std::string_view> words_;
  std::string script_load_bytes_;
  std::vector<std::string_view> script_load_words_;
};

}  // namespace rdbkit::aof
