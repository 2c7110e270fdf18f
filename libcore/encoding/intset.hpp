#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "libcore/base/bytes.hpp"

/// An intset is a 4-byte width, a 4-byte count, and that many integers in ascending order.
namespace rdbkit::intset {

inline constexpr std::size_t header_size = 8;

/// The bytes that each member takes in a set that holds `value`.
constexpr std::size_t width_for(std::int64_t value) {
  if (value >= INT16_MIN && value <= INT16_MAX) return 2;
  return value >= INT32_MIN && value <= INT32_MAX ? 4 : 8;
}

inline std::int64_t load_member(const char* at, std::size_t width) {
  if (width == 2) return load_le<std::int16_t>(at);
  return width == 4 ? load_le<std::int32_t>(at) : load_le<std::int64_t>(at);
}

class View {
 public:
  /// Checks the header against the size, and throws Error with kind `damaged`.
  explicit View(std::string_view bytes);

  std::size_t size() const { return size_; }
  std::size_t width() const { return width_; }
  std::int64_t operator[](std::size_t index) const {
    return load_member(members_ + index * width_, width_);
  }
  /// Servers load an intset that is out of order, and then answer wrongly.
  bool is_strictly_ascending() const;

 private:
  const char* members_;
  std::size_t width_;
  std::size_t size_;
};

/// Encodes members that are already strictly ascending.
std::string encode(std::span<const std::int64_t> members);

}  // namespace rdbkit::intset
