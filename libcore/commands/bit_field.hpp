#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace rdbkit {

enum class Overflow { wrap, saturate, fail };

/// An integer at any bit offset of a string, highest bit first: up to 64 bits signed, 63 unsigned.
struct BitField {
  std::uint64_t offset = 0;
  unsigned width = 1;
  bool is_signed = false;

  std::uint64_t end() const { return offset + width; }

  /// Bits past the end of `bytes` are zero.
  std::int64_t read(std::string_view bytes) const;
  /// `bytes` must reach end().
  void write(char* bytes, std::int64_t value) const;

  /// What the field holds after setting or adding; nothing if that overflows under `fail`.
  std::optional<std::int64_t> fit(std::int64_t value, Overflow overflow) const;
  std::optional<std::int64_t> add(std::int64_t value, std::int64_t step, Overflow overflow) const;
};

}  // namespace rdbkit
