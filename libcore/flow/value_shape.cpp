#include "libcore/flow/value_shape.hpp"

namespace rdbkit {

void ValueShape::add_array_item(std::uint64_t index, const ElementSize& value) {
  constexpr std::uint64_t page_size = array_slice_size * array_page_slices;
  const bool is_first = counters_.count == 0;
  if (is_first) array_ = {};
  if (is_first || index / page_size != slice_.lowest / page_size) ++array_.pages;
  array_.highest_index = std::max(array_.highest_index, index);

  if (is_first || index / array_slice_size != slice_.lowest / array_slice_size) {
    if (!is_first) end_slice();
    slice_ = {.lowest = index, .highest = index};
  }
  slice_.lowest = std::min(slice_.lowest, index);
  slice_.highest = std::max(slice_.highest, index);
  ++slice_.count;
  add_element(value);
}

void ValueShape::add_module_value(std::uint64_t size,
                                  const std::optional<modules::Figures>& figures) {
  counters_.packed_bytes = size;
  if (!figures) return;
  counters_.count = figures->elements;
  counters_.largest = figures->largest_element;
  counters_.is_decoded = true;
  module_figures_ = *figures;
}

void ValueShape::add_field_deadline(UnixMs deadline) {
  const bool is_first = counters_.field_deadlines++ == 0;
  earliest_deadline_ = is_first ? deadline : std::min(earliest_deadline_, deadline);
  latest_deadline_ = is_first ? deadline : std::max(latest_deadline_, deadline);
}

void ValueShape::end_slice() {
  parts_.add({.first = part_size(slice_.count),
              .second = part_size(slice_.highest - slice_.lowest + 1),
              .kind = Part::Kind::slice});
}

}  // namespace rdbkit
