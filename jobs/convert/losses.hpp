#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "libcore/profile/server.hpp"
#include "rdbkit/account.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {

/// One printable line.
std::string describe(const Loss& loss);
/// The same with its kind, for a loss that is allowed.
std::string loss_warning(const Loss& loss);

/// Counts losses by kind, and remembers the first few of each.
class LossLedger {
 public:
  static constexpr std::size_t examples_per_kind = 10;

  void record(const Loss& loss);

  std::uint64_t count(LossKind kind) const { return entry(kind).count; }
  const std::vector<Loss>& examples(LossKind kind) const { return entry(kind).examples; }
  bool empty() const;
  /// Only the kinds that occurred.
  std::vector<LossTotal> totals() const;

  /// The error that refuses these losses, listing them and naming the way out. A copy of a log
  /// can leave nothing out, so its way out starts with converting instead.
  Error refusal(const Server& target, bool is_for_a_copy = false) const;

 private:
  struct Entry {
    std::uint64_t count = 0;
    std::vector<Loss> examples;
  };

  const Entry& entry(LossKind kind) const { return entries_[static_cast<std::size_t>(kind)]; }

  std::array<Entry, all_loss_kinds.size()> entries_;
};

}  // namespace rdbkit::jobs
