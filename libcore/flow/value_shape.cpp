#include "libcore/flow/value_shape.hpp"

namespace rdbkit {

void ValueShape::add_array_item(std::uint64_t index, const ElementSize& value) {
  const bool is_first = totals_.count == 0;
  if (is_first || index / array_slice_size != slice_.lowest / array_slice_size) {
    if (!is_first) end_slice();
    slice_ = {.lowest = index, .highest = index};
  }
  slice_.lowest = std::min(slice_.lowest, index);
  slice_.highest = std::max(slice_.highest, index);
  ++slice_.count;
  add_element(value);
}

void ValueShape::end_slice() {
  parts_.add({.first = part_size(slice_.count),
              .second = part_size(slice_.highest - slice_.lowest + 1),
              .kind = Part::Kind::slice});
}

}  // namespace rdbkit
