#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "libcore/base/numbers.hpp"

namespace rdbkit {

/// The ranges of integers that packed containers tell apart.
enum class IntegerRange : std::uint8_t {
  none,        ///< Not an integer.
  up_to_12,    ///< 0 to 12.
  up_to_127,   ///< 13 to 127.
  negative_8,  ///< -128 to -1.
  bits_13,
  bits_16,
  bits_24,
  bits_32,
  bits_64,
};

constexpr IntegerRange range_of(std::int64_t value) {
  if (value >= 0 && value < 128) {
    return value <= 12 ? IntegerRange::up_to_12 : IntegerRange::up_to_127;
  }
  const std::int64_t magnitude = value < 0 ? ~value : value;
  const int steps = (magnitude >= 1 << 7) + (magnitude >= 1 << 12) + (magnitude >= 1 << 15) +
                    (magnitude >= 1 << 23) + (magnitude > INT32_MAX);
  return static_cast<IntegerRange>(static_cast<int>(IntegerRange::negative_8) + steps);
}

/// The range of the integer that `text` spells, if any. `text` must pass may_spell_integer().
IntegerRange spelled_range(std::string_view text);

/// One piece of a value, reduced to what memory depends on.
struct Part {
  enum class Kind : std::uint8_t {
    element,         ///< Of a list, set, sorted set or array. Only the first size is used.
    field,           ///< The first size is the name's, the second the value's.
    expiring_field,  ///< The same, with a deadline.
    node,            ///< A list's listpack: its size, and its size as stored. Or a stream's block.
    slice,           ///< Of an array: its number of elements, and the span of their indexes.
  };

  std::uint32_t first = 0;
  std::uint32_t second = 0;
  IntegerRange first_range = IntegerRange::none;
  IntegerRange second_range = IntegerRange::none;
  Kind kind = Kind::element;

  bool is_integer() const { return first_range != IntegerRange::none; }

  friend bool operator==(const Part&, const Part&) = default;
};

/// The parts of one value, in bounded memory.
///
/// Adding one is a store into a buffer. When that fills, its parts are merged into groups that an
/// allocator treats alike: sizes up to 128 bytes stay exact, and larger ones share a size class.
class PartSizes {
 public:
  static constexpr std::size_t buffer_capacity = 1024;

  void clear() {
    buffered_ = 0;
    if (!groups_.empty()) clear_groups();
  }

  void add(Part part) {
    if (buffered_ == buffer_capacity) merge_buffer();
    buffer_[buffered_++] = part;
  }

  /// Calls visit(part, copies). Up to buffer_capacity parts come one by one, in their order.
  template <class Visitor>
  void for_each(Visitor&& visit) const {
    for (const Group& group : groups_) visit(group.mean(), group.count);
    for (std::size_t i = 0; i < buffered_; ++i) visit(buffer_[i], std::uint64_t{1});
  }

  /// How many parts come before the first that fails `holds`.
  template <class Predicate>
  std::uint64_t count_while(Predicate holds) const {
    std::uint64_t count = 0;
    bool held = true;
    for_each([&](const Part& part, std::uint64_t copies) {
      held = held && holds(part);
      if (held) count += copies;
    });
    return count;
  }

 private:
  struct Group {
    std::uint64_t key = 0;
    std::uint64_t count = 0;
    std::uint64_t first_sum = 0;
    std::uint64_t second_sum = 0;
    Part sample;

    Part mean() const;
  };

  void merge_buffer();
  void clear_groups();
  Group& group_of(const Part& part);
  std::uint32_t& slot_of(std::uint64_t key);

  std::array<Part, buffer_capacity> buffer_;
  std::size_t buffered_ = 0;
  std::vector<Group> groups_;
  /// An open-addressed index of groups_, holding positions plus one.
  std::vector<std::uint32_t> slots_;
};

}  // namespace rdbkit
