#pragma once

#include <filesystem>
#include <string_view>

namespace rdbkit {

enum class Compression {
  none,
  zstd,
  gzip,
  bzip2,
  xz,
  lz4,
  /// Valkey's container around one LZ4 frame. It is read, but never written.
  vcs,
};

std::string_view name_of(Compression compression);

/// What a file's first ten bytes announce.
Compression compression_of_content(std::string_view start);

/// Both zstd and LZ4 pass over such a frame. compression_of_content() takes it for zstd.
bool starts_skippable_frame(std::string_view start);

/// What a name's extension asks for: .zst, .gz, .bz2, .xz or .lz4.
Compression compression_of_name(const std::filesystem::path& path);

}  // namespace rdbkit
