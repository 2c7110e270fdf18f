#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "libcore/base/compression.hpp"

namespace rdbkit {

/// What one call of a decoder did. Both counts hold after a failure too.
struct DecodeStep {
  enum class State {
    going,
    ended,
    /// The data decoded to its end, but does not match its checksum.
    wrong_checksum,
    damaged,
  };

  std::size_t consumed = 0;
  std::size_t produced = 0;
  State state = State::going;
  /// What is wrong, in the two states of failure.
  std::string_view problem;
};

/// Decodes one member of a compressed file: a gzip member, a zstd or LZ4 frame, or a bzip2 or xz
/// stream. A file is any number of members in a row.
class MemberDecoder {
 public:
  MemberDecoder() = default;
  MemberDecoder(const MemberDecoder&) = delete;
  MemberDecoder& operator=(const MemberDecoder&) = delete;
  virtual ~MemberDecoder() = default;

  /// Call it while the state is `going`. If it produces nothing from an empty `input`, the member
  /// is truncated. `output` must not be empty.
  virtual DecodeStep step(std::string_view input, std::span<char> output) = 0;
};

std::unique_ptr<MemberDecoder> member_decoder(Compression compression);

/// Decodes the single block of an xz stream that follows `header`. `check` is the stream's kind of
/// checksum, as its header numbers it. Null if `header` is not a block's.
std::unique_ptr<MemberDecoder> xz_block_decoder(std::string_view header, std::uint8_t check);

/// Whether the member whose first ten bytes are `start` has a checksum of its content.
bool member_has_checksum(Compression compression, std::string_view start);

}  // namespace rdbkit
