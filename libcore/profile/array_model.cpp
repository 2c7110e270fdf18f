#include <algorithm>
#include <bit>

#include "libcore/profile/loaded_value.hpp"

namespace rdbkit {
namespace {

constexpr std::uint64_t array_header = 80;
constexpr std::uint64_t array_slot = 8;
constexpr double array_string_freeing_ns = 20;

/// A slice of few elements lists them with their offsets; any other is a window of slots.
Footprint array_slice(const Heap& heap, std::uint64_t elements, std::uint64_t span) {
  constexpr std::uint64_t slice_header = 32;
  constexpr std::uint64_t most_listed = 10;
  if (elements > most_listed) return heap.block(slice_header + array_slot * std::bit_ceil(span));
  const std::uint64_t capacity = std::clamp<std::uint64_t>(std::bit_ceil(elements), 4, most_listed);
  return heap.block(slice_header + (array_slot + 2) * capacity);
}

/// One vector of slices while it can be short, and then a page for each region in use.
Footprint array_directory(const Heap& heap, const ValueShape::ArrayExtent& extent) {
  const std::uint64_t slices = extent.highest_index / ValueShape::array_slice_size + 1;
  if (slices <= ValueShape::array_page_slices)
    return heap.block(array_slot * std::bit_ceil(slices));
  return heap.block(24 * std::bit_ceil(std::max<std::uint64_t>(extent.pages, 4))) +
         heap.block(array_slot * ValueShape::array_page_slices) * extent.pages;
}

/// Short strings and all but the largest integers fit in the slot itself.
bool fits_array_slot(const Part& element) {
  return element.first < array_slot || (element.is_integer() && element.first < 19);
}

}  // namespace

LoadedValue model_array(const Profile& target, const ValueShape& array) {
  const Heap heap{target};
  Footprint memory = heap.block(array_header) + array_directory(heap, array.array());
  double freeing_ns = 0;
  array.parts().for_each([&](const Part& part, std::uint64_t copies) {
    if (part.kind == Part::Kind::slice) {
      memory += array_slice(heap, part.first, part.second) * copies;
      freeing_ns += (node_freeing_ns + part.second) * static_cast<double>(copies);
    } else if (!fits_array_slot(part)) {
      memory += heap.block(std::uint64_t{part.first} + 2) * copies;
      freeing_ns += array_string_freeing_ns * static_cast<double>(copies);
    }
  });
  return {Encoding::array, memory, free_effort(Encoding::array, array.count()), freeing_ns};
}

}  // namespace rdbkit
