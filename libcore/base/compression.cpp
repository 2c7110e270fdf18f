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
    case Compression::lz4: return "lz4";
    case Compression::vcs: return "vcs";
    case Compression::none: break;
  }
  return "none";
}

bool starts_skippable_frame(std::string_view start) {
  return start.size() >= 4 && (load_le<std::uint32_t>(start.data()) & ~15U) == 0x184D2A50;
}

Compression compression_of_content(std::string_view start) {
  // pzstd starts with a skippable frame.
  if (start.starts_with("\x28\xB5\x2F\xFD") || starts_skippable_frame(start)) {
    return Compression::zstd;
  }
  if (start.starts_with("\x04\x22\x4D\x18")) return Compression::lz4;
  // The version that follows tells it from text, and from a tar archive's first name.
  if (start.starts_with("VCS") && start.size() > 3 && start[3] > 0 && start[3] < '\t') {
    return Compression::vcs;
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
  if (extension == ".lz4") return Compression::lz4;
  return Compression::none;
}

}  // namespace rdbkit
