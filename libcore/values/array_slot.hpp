#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

#include "libcore/encoding/element.hpp"

namespace rdbkit {

/// An array's item in eight bytes: up to seven bytes of text, an integer of 62 bits, or a pointer
/// to longer text. The two lowest bits say which; an allocator leaves them clear in a pointer.
class ArraySlot {
 public:
  explicit ArraySlot(std::string_view text);
  ArraySlot(ArraySlot&& other) noexcept : bytes_(std::exchange(other.bytes_, {})) {}
  ArraySlot& operator=(ArraySlot&& other) noexcept {
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~ArraySlot();

  /// Valid until the slot moves.
  Element element() const;
  /// Beyond the slot itself.
  std::size_t allocated_bytes() const;

 private:
  enum class Tag : std::uint8_t { pointer, short_text, integer };
  static constexpr unsigned tag_bits = 2;

  Tag tag() const;
  /// A length and that much text; null unless the slot owns such a block.
  char* block() const;

  alignas(void*) std::array<char, 8> bytes_{};
};

}  // namespace rdbkit
