#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace rdbkit {

/// What decompressing a file has shown, apart from its content.
struct CompressionReport {
  struct Range {
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
  };
  /// Bytes after the last member that start no other.
  struct Tail {
    Range packed;
    bool is_zeros = false;
  };
  /// Compressed bytes that a salvage could not decode.
  struct Gap {
    Range packed;
    /// The zeros that stand in for them in the content. Empty at the content's end.
    Range plain;
  };

  std::optional<Tail> tail;
  /// Where in the content the first member without a checksum starts.
  std::optional<std::uint64_t> first_unchecked;
  /// The content was itself a VCS container, and has been decompressed once more.
  bool holds_vcs = false;

  // Only a salvage fills in the rest.

  std::uint64_t plain_size = 0;
  /// What stops an ordinary reader, and how much content it gets first. Empty for a sound file.
  std::string damage;
  std::uint64_t damage_offset = 0;
  /// In order.
  std::vector<Gap> gaps;
  /// The parts of a damaged file's content that no checksum confirms, in order.
  std::vector<Range> suspect;

  /// Whether some of these bytes of the content stand in for a gap.
  bool has_gap_in(Range plain) const;
  bool has_suspect_bytes_in(Range plain) const;
  /// Such as "512 bytes follow the compressed data". Only if there is a tail.
  std::string describe_tail() const;
};

}  // namespace rdbkit
