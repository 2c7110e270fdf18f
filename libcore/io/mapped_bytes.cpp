#include "libcore/io/mapped_bytes.hpp"

#include <sys/mman.h>

#include <algorithm>

#include "libcore/base/bytes.hpp"
#include "libcore/base/stop.hpp"

namespace rdbkit {

void MappedBytes::reached(std::size_t offset) const {
  constexpr std::size_t resident_bytes = 8 * mib;
  throw_if_stopped(stop_);
  const auto [low, high] = std::minmax(offset, last_release_);
  if (backing_ != Backing::file || high - low < resident_bytes) return;
  ::madvise(const_cast<char*>(bytes_.data()), bytes_.size(), MADV_DONTNEED);
  last_release_ = offset;
}

std::size_t MappedBytes::end_of_zeros(std::size_t offset) const {
  for (; offset < bytes_.size(); offset += mib) {
    const std::size_t found = bytes_.substr(offset, mib).find_first_not_of('\0');
    if (found != std::string_view::npos) return offset + found;
    reached(offset);
  }
  return bytes_.size();
}

}  // namespace rdbkit
