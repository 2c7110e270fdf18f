#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/profile/server.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {

/// What a target may be unable to hold.
enum class LossKind : std::uint8_t {
  field_ttls,
  functions,
  arrays,
  stream_details,
  vector_sets,
  key_metadata,
};

inline constexpr std::array all_loss_kinds{LossKind::field_ttls,  LossKind::functions,
                                           LossKind::arrays,      LossKind::stream_details,
                                           LossKind::vector_sets, LossKind::key_metadata};

/// As --lossy spells it, such as "field-ttls".
std::string_view name_of(LossKind kind);

struct Loss {
  LossKind kind = LossKind::field_ttls;
  /// Empty for a function library.
  std::optional<std::uint32_t> db;
  /// The key or the library.
  std::string name;
  /// Such as "the deadlines of 3 fields". Safe to print.
  std::string what;

  /// One printable line.
  std::string describe() const;
};

/// Counts losses by kind, and remembers the first few of each.
class LossLedger {
 public:
  static constexpr std::size_t examples_per_kind = 10;

  void record(const Loss& loss);

  std::uint64_t count(LossKind kind) const { return entry(kind).count; }
  const std::vector<Loss>& examples(LossKind kind) const { return entry(kind).examples; }
  bool empty() const;

  /// The error that refuses these losses, listing them and naming the way out.
  Error refusal(const Server& target) const;

 private:
  struct Entry {
    std::uint64_t count = 0;
    std::vector<Loss> examples;
  };

  const Entry& entry(LossKind kind) const { return entries_[static_cast<std::size_t>(kind)]; }

  std::array<Entry, all_loss_kinds.size()> entries_;
};

}  // namespace rdbkit::rdb
