#pragma once

#include <filesystem>
#include <string_view>

namespace rdbkit {

enum class Compression { none, zstd, gzip, bzip2, xz };

std::string_view name_of(Compression compression);

/// What a file's first ten bytes announce.
Compression compression_of_content(std::string_view start);

/// What a name's extension asks for: .zst, .gz, .bz2 or .xz.
Compression compression_of_name(const std::filesystem::path& path);

}  // namespace rdbkit
