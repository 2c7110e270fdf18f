#include "libcore/encoding/intset.hpp"

#include <algorithm>

#include "rdbkit/error.hpp"

namespace rdbkit::intset {

View::View(std::string_view bytes) {
  if (bytes.size() < header_size) throw Error{ErrorKind::damaged, "invalid intset: no header"};
  members_ = bytes.data() + header_size;
  width_ = load_le<std::uint32_t>(bytes.data());
  size_ = load_le<std::uint32_t>(bytes.data() + 4);
  if ((width_ != 2 && width_ != 4 && width_ != 8) || bytes.size() != header_size + width_ * size_) {
    throw Error{ErrorKind::damaged, "invalid intset: its header disagrees with its size"};
  }
}

bool View::is_strictly_ascending() const {
  for (std::size_t i = 1; i < size_; ++i) {
    if ((*this)[i - 1] >= (*this)[i]) return false;
  }
  return true;
}

std::string encode(std::span<const std::int64_t> members) {
  const std::size_t width =
      members.empty() ? 2 : std::max(width_for(members.front()), width_for(members.back()));
  std::string bytes;
  bytes.reserve(header_size + width * members.size());
  append_le(bytes, static_cast<std::uint32_t>(width));
  append_le(bytes, static_cast<std::uint32_t>(members.size()));
  for (const std::int64_t& member : members) {
    bytes.append(reinterpret_cast<const char*>(&member), width);
  }
  return bytes;
}

}  // namespace rdbkit::intset
