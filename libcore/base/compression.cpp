#include "libcore/base/compression.hpp"

#include "libcore/base/bytes.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {

std::string_view name_of(Compression compression) {
  switch (compression) {
    case Compression::zstd: return "zstd";
    case Compression::gzip: return "gzip";
    case Compression::bzip2: return "bzip2";
    case Compression::xz: return "xz";
    case Compression::none: break;
  }
  return "none";
}

Compression compression_of_content(std::string_view start) {
  if (start.size() >= 4) {
    const auto magic = load_le<std::uint32_t>(start.data());
    const bool is_skippable_frame = (magic & ~15U) == 0x184D2A50;  // pzstd starts with one
    if (magic == 0xFD2FB528 || is_skippable_frame) return Compression::zstd;
  }
  if (start.starts_with("\x1F\x8B")) return Compression::gzip;
  if (start.starts_with("BZh")) return Compression::bzip2;
  if (start.starts_with("\3757zXZ")) return Compression::xz;
  return Compression::none;
}

Compression compression_of_name(const std::filesystem::path& path) {
  const std::string extension = to_lower(path.extension().native());
  if (extension == ".zst") return Compression::zstd;
  if (extension == ".gz") return Compression::gzip;
  if (extension == ".bz2") return Compression::bzip2;
  if (extension == ".xz") return Compression::xz;
  return Compression::none;
}

}  // namespace rdbkit
