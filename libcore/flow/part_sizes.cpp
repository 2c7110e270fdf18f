#include "libcore/flow/part_sizes.hpp"

#include <algorithm>
#include <bit>

#include "libcore/base/numbers.hpp"
#include "libcore/base/size_class.hpp"

namespace rdbkit {
namespace {

constexpr std::uint32_t largest_exact_part = 128;
constexpr std::size_t first_slot_count = 64;

/// Sorts sizes into bins. The allocator gives all sizes of one bin the same size of block.
std::uint64_t size_bin(std::uint32_t size, bool is_text) {
  if (size <= largest_exact_part) return size;
  const std::uint64_t last_byte = (is_text ? sds_size(size) : size) - 1;
  const auto width = static_cast<std::uint64_t>(std::bit_width(last_byte));
  return largest_exact_part + width * 4 + ((last_byte >> (width - 3)) & 3);
}

std::uint64_t group_key(const Part& part) {
  const bool is_text = part.kind < Part::Kind::node;
  return size_bin(part.first, is_text) | size_bin(part.second, is_text) << 16 |
         static_cast<std::uint64_t>(part.first_range) << 32 |
         static_cast<std::uint64_t>(part.second_range) << 40 |
         static_cast<std::uint64_t>(part.kind) << 48;
}

}  // namespace

IntegerRange spelled_range(std::string_view text) {
  std::int64_t integer = 0;
  return read_integer(text, integer) ? range_of(integer) : IntegerRange::none;
}

Part PartSizes::Group::mean() const {
  Part part = sample;
  part.first = static_cast<std::uint32_t>((first_sum + count / 2) / count);
  part.second = static_cast<std::uint32_t>((second_sum + count / 2) / count);
  return part;
}

void PartSizes::clear_groups() {
  groups_.clear();
  slots_.clear();
}

std::uint32_t& PartSizes::slot_of(std::uint64_t key) {
  const std::size_t mask = slots_.size() - 1;
  std::size_t at = (key * 0x9E3779B97F4A7C15) >> 40;
  while (slots_[at & mask] != 0 && groups_[slots_[at & mask] - 1].key != key) ++at;
  return slots_[at & mask];
}

PartSizes::Group& PartSizes::group_of(const Part& part) {
  const std::uint64_t key = group_key(part);
  std::uint32_t& slot = slot_of(key);
  if (slot != 0) return groups_[slot - 1];

  groups_.push_back({.key = key, .sample = part});
  slot = static_cast<std::uint32_t>(groups_.size());
  if (groups_.size() * 4 > slots_.size()) {
    slots_.assign(slots_.size() * 2, 0);
    for (std::uint32_t i = 0; i < groups_.size(); ++i) slot_of(groups_[i].key) = i + 1;
  }
  return groups_.back();
}

void PartSizes::merge_buffer() {
  if (slots_.empty()) slots_.resize(first_slot_count);
  for (auto run = buffer_.begin(); run != buffer_.end();) {
    const Part part = *run;
    const auto end = std::find_if(run + 1, buffer_.end(), [&](Part next) { return next != part; });
    const auto copies = static_cast<std::uint64_t>(end - run);
    Group& group = group_of(part);
    group.count += copies;
    group.first_sum += part.first * copies;
    group.second_sum += part.second * copies;
    run = end;
  }
  buffered_ = 0;
}

}  // namespace rdbkit
