#include "libcore/containers/owned_intset.hpp"

#include <cstring>
#include <utility>

namespace rdbkit {

OwnedIntset::OwnedIntset(std::string_view checked) {
  refit(block_, 0, checked.size());
  std::memcpy(block_.get(), checked.data(), checked.size());
}

std::int64_t OwnedIntset::operator[](std::size_t index) const {
  return intset::load_member(data() + intset::header_size + index * width(), width());
}

bool OwnedIntset::insert(std::int64_t member) {
  const std::size_t index = lower_bound(member);
  if (holds_at(index, member)) return false;
  if (intset::width_for(member) > width()) widen(intset::width_for(member));
  const std::size_t following = size() - index;
  reshape(width(), size() + 1);
  std::memmove(slot(index + 1), slot(index), following * width());
  store(index, member);
  return true;
}

bool OwnedIntset::erase(std::int64_t member) {
  const std::size_t index = lower_bound(member);
  if (!holds_at(index, member)) return false;
  std::memmove(slot(index), slot(index + 1), (size() - index - 1) * width());
  reshape(width(), size() - 1);
  return true;
}

std::size_t OwnedIntset::lower_bound(std::int64_t member) const {
  std::size_t low = 0;
  for (std::size_t high = size(); low < high;) {
    const std::size_t middle = low + (high - low) / 2;
    if ((*this)[middle] < member) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void OwnedIntset::store(std::size_t index, std::int64_t member) {
  std::memcpy(slot(index), &member, width());  // little-endian, so these are the low bytes
}

void OwnedIntset::reshape(std::size_t new_width, std::size_t new_size) {
  refit(block_, block_size(), intset::header_size + new_size * new_width);
  store_le(block_.get(), static_cast<std::uint32_t>(new_width));
  store_le(block_.get() + sizeof(std::uint32_t), static_cast<std::uint32_t>(new_size));
}

void OwnedIntset::widen(std::size_t new_width) {
  OwnedIntset wider;
  wider.reshape(new_width, size());
  for (std::size_t i = 0; i < size(); ++i) wider.store(i, (*this)[i]);
  *this = std::move(wider);
}

}  // namespace rdbkit
