#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "libcore/values/array_slot.hpp"
#include "libcore/values/value_builder.hpp"

namespace rdbkit {

/// A sparse map from an index to a string. Time and memory follow the number of items, never the
/// size of an index: each run of 64 indexes that is in use has a bitmap and its items side by side.
class ArrayValue final : public Value {
 public:
  static constexpr ValueType static_type = ValueType::array;
  static constexpr std::uint64_t max_index = UINT64_MAX - 1;
  /// Returns whether to go on.
  using Visitor = std::function<bool(std::uint64_t index, const Element& item)>;

  /// The last index that ARINSERT or ARRING used.
  std::optional<std::uint64_t> cursor;

  /// One more than the highest index in use.
  std::uint64_t length() const;
  /// Valid until the next change.
  std::optional<Element> get(std::uint64_t index) const;
  /// Visits the items from `from` to `to`, both included, downwards if `to` is the lower.
  void visit(std::uint64_t from, std::uint64_t to, const Visitor& visitor) const;

  /// Returns whether the index was empty.
  bool set(std::uint64_t index, std::string_view text);
  /// Requires first <= last. Returns how many items there were.
  std::uint64_t erase(std::uint64_t first, std::uint64_t last);
  /// Writes at the place after the cursor in a ring of `ring_size` places, and moves the cursor.
  void push_to_ring(std::uint64_t ring_size, std::string_view text);
  /// Prepares for pushing to a ring that may have had another size. If the items do not fit it, or
  /// have wrapped around in a smaller ring, the newest unbroken run of them moves to the front.
  void fit_ring(std::uint64_t ring_size);

  ValueType type() const override { return static_type; }
  Encoding encoding() const override { return Encoding::array; }
  std::uint64_t size() const override { return count_; }
  std::size_t allocated_bytes() const override;
  std::unique_ptr<Value> clone() const override;
  ValueStart start() const override;
  void feed(ValueSink& sink) const override;

 private:
  static constexpr unsigned slice_width = 64;

  struct Slice {
    std::uint64_t used = 0;
    std::vector<ArraySlot> slots;

    /// Where the item at `offset` is, or would be.
    std::size_t position(std::uint64_t offset) const;
    /// The bits of `used` that stand for indexes in [first, last], if the slice starts at `base`.
    std::uint64_t used_within(std::uint64_t base, std::uint64_t first, std::uint64_t last) const;
    std::size_t own_bytes() const;
  };
  /// By their first index. None is empty.
  using Slices = std::map<std::uint64_t, Slice>;

  static std::uint64_t base_of(std::uint64_t index) { return index - index % slice_width; }

  Slices slices_;
  std::uint64_t count_ = 0;
  std::size_t bytes_ = 0;
};

std::unique_ptr<ValueBuilder> make_array_builder();

}  // namespace rdbkit
