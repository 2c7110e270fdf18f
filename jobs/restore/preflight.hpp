#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "jobs/convert/pipeline.hpp"
#include "jobs/restore/destination.hpp"
#include "jobs/restore/held_value.hpp"
#include "jobs/restore/library_trials.hpp"
#include "jobs/restore/memory_budget.hpp"
#include "jobs/restore/module_aux_warning.hpp"
#include "jobs/restore/rehearsal.hpp"
#include "jobs/restore/value_trials.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/value_shape.hpp"

namespace rdbkit::jobs {

/// The pass before the first write. It reads and checks every value, plans how to send it, and asks
/// the server which keys it has and which commands it would accept. It changes nothing there.
class Preflight final : public KeySink {
 public:
  explicit Preflight(Destination& destination);

  void key(const KeyHeader& header, ValueReader& value) override;
  void function_library(std::string_view code) override;
  void module_aux(const ModuleAux& aux) override { modules_.see(aux); }

  /// Checks the keys that the conversion has taken out of the flow.
  void add_carried(std::span<const aof::PlacedKey> keys, const Conversion& conversion);

  /// Throws Error for whatever else would stop the run, such as conflicts or a lack of memory.
  void finish();

  const KeyPlans& plans() const { return plans_; }
  /// Keys that will not be sent, since their deadline has passed by the server's clock.
  std::uint64_t expired() const { return expired_; }
  /// The databases in which some key will be built in pieces.
  const std::set<std::uint32_t>& databases_with_pieces() const { return databases_with_pieces_; }

 private:
  void say_what_cannot_be_judged();
  void check_database(std::uint32_t db);
  void check_slot(const KeyHeader& header, KeyForm form);
  void count_memory(std::uint32_t db, const KeyHeader& header, KeyForm form);
  void ask_about(std::uint32_t db, const KeyHeader& header, std::uint64_t bytes);
  void hear_about(const ServerMemory::Key& key, net::ReplyView reply);

  Destination* destination_;
  ValueShape shape_;
  KeyPlans plans_;
  std::optional<MemoryBudget> budget_;
  HeldValue held_;
  Rehearsal rehearsal_;
  ValueTrials values_;
  LibraryTrials libraries_;
  ModuleAuxWarning modules_;
  /// Slots that are being moved. Only a dry run looks for them, since a real run waits for the move
  /// to end.
  std::set<std::uint16_t> moving_slots_;
  std::set<std::uint32_t> databases_with_pieces_;
  std::uint32_t checked_db_ = 0;
  std::uint64_t expired_ = 0;

  bool looks_for_keys_;
  /// Ask for the size of each key that the server has, since replacing it frees that memory.
  bool asks_for_sizes_ = false;
  /// Keys that the server has. Counted only where a decision depends on them.
  std::uint64_t present_ = 0;
  std::vector<std::string> first_present_;
};

}  // namespace rdbkit::jobs
