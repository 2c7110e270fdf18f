#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/value_shape.hpp"
#include "tools/restore/memory_budget.hpp"
#include "tools/restore/restore_context.hpp"

namespace rdbkit::tools {

/// The pass before the first write. It reads every value, which checks it, plans its form, and
/// asks the server what it has already. It changes nothing there.
class Survey final : public KeySink {
 public:
  explicit Survey(RestoreContext& context);

  void key(const KeyHeader& header, ValueReader& value) override;
  void function_library(std::string_view code) override;

  /// Throws Error for conflicts and for a lack of memory, where those are not allowed.
  void finish();

  const KeyPlans& plans() const { return plans_; }
  /// Keys that will not be sent, since their deadline has passed by the server's clock.
  std::uint64_t expired() const { return expired_; }

 private:
  void check_database(std::uint32_t db);
  void ask_about(std::uint32_t db, const KeyHeader& header, std::uint64_t bytes);
  void hear_about(const Request& question, ReplyView reply);

  RestoreContext* context_;
  ValueShape shape_;
  KeyPlans plans_;
  std::optional<MemoryBudget> budget_;
  std::uint32_t checked_db_ = 0;
  std::uint64_t expired_ = 0;

  bool looks_for_keys_;
  /// What a key that will be replaced gives back.
  bool asks_for_sizes_ = false;
  /// Keys that the server has. Counted only where a decision depends on them.
  std::uint64_t present_ = 0;
  std::vector<std::string> first_present_;
};

}  // namespace rdbkit::tools
