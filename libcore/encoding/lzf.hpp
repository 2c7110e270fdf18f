#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string_view>

#include "libcore/io/byte_reader.hpp"

namespace rdbkit::lzf {

/// No LZF data grows more than this: three bytes stand for 264 at most.
inline constexpr std::uint64_t max_expansion = 88;

/// Writable bytes that decompress() needs past the end of its output.
inline constexpr std::size_t output_slack = 32;

/// Decompresses to exactly `size` bytes at `output`, or throws Error with kind `damaged`.
void decompress(std::string_view input, char* output, std::size_t size);

/// The same in constant memory: consumes `compressed_size` bytes and yields `size` in pieces.
void decompress_in_pieces(ByteReader& input, std::uint64_t compressed_size, std::uint64_t size,
                          const std::function<void(std::string_view)>& yield);

}  // namespace rdbkit::lzf
