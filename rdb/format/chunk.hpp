#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "libcore/base/bytes.hpp"
#include "libcore/encoding/lzf_compressor.hpp"

namespace rdbkit::rdb {

inline constexpr std::size_t max_length_size = 9;

/// Writes a dump's variable-length number and returns its end.
char* write_long_length(char* at, std::uint64_t value);
inline char* write_length(char* at, std::uint64_t value) {
  if (value >= 64) return write_long_length(at, value);
  *at = static_cast<char>(value);
  return at + 1;
}

/// A stretch of a dump, valid as it is, with a list of the strings that are worth compressing.
struct Chunk {
  static constexpr std::size_t usual_capacity = 256 * kib;

  struct RawString {
    std::uint32_t start;  ///< Of its length.
    std::uint32_t end;
    std::uint32_t length;
  };

  std::size_t room() const { return capacity - size; }
  char* end() const { return bytes.get() + size; }
  void end_at(const char* end) { size = static_cast<std::size_t>(end - bytes.get()); }
  std::string_view view() const { return {bytes.get(), size}; }

  /// Empties the chunk and gives it room for `wanted` bytes at least.
  void clear(std::size_t wanted);
  /// Replaces each listed string by its LZF form where that is shorter.
  void compress(lzf::Compressor& compressor);

  std::unique_ptr<char[]> bytes;
  std::size_t size = 0;
  std::size_t capacity = 0;
  std::vector<RawString> compressible;
};

}  // namespace rdbkit::rdb
