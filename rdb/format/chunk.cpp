#include "rdb/format/chunk.hpp"

#include <algorithm>
#include <cstring>

#include "rdb/format/decoder.hpp"

namespace rdbkit::rdb {

char* write_long_length(char* at, std::uint64_t value) {
  if (value < (1U << 14)) {
    at[0] = static_cast<char>(lead_byte::length_14_bits | (value >> 8));
    at[1] = static_cast<char>(value);
    return at + 2;
  }
  if (value <= UINT32_MAX) {
    at[0] = static_cast<char>(lead_byte::length_32_bits);
    store_be32(at + 1, static_cast<std::uint32_t>(value));
    return at + 5;
  }
  at[0] = static_cast<char>(lead_byte::length_64_bits);
  store_be64(at + 1, value);
  return at + 9;
}

void Chunk::clear(std::size_t wanted) {
  if (wanted > capacity) {
    bytes.reset(new char[wanted]);
    capacity = wanted;
  }
  size = 0;
  compressible.clear();
}

void Chunk::compress(lzf::Compressor& compressor) {
  // Strings only shrink, so the chunk closes up in place.
  char* const base = bytes.get();
  char* out = base;
  std::size_t moved = 0;
  const auto move_up_to = [&](std::size_t offset) {
    if (out != base + moved) std::memmove(out, base + moved, offset - moved);
    out += offset - moved;
  };
  for (const RawString& raw : compressible) {
    const std::size_t least_gain = std::max<std::size_t>(4, 1 + raw.end - raw.start - raw.length);
    const std::string_view compressed =
        compressor.compress({base + raw.end - raw.length, raw.length}, raw.length - least_gain);
    if (compressed.empty()) continue;
    move_up_to(raw.start);
    moved = raw.end;
    *out++ = static_cast<char>(lead_byte::lzf);
    out = write_length(write_length(out, compressed.size()), raw.length);
    out = std::copy_n(compressed.data(), compressed.size(), out);
  }
  move_up_to(size);
  end_at(out);
}

}  // namespace rdbkit::rdb
