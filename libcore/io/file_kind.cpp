#include "libcore/io/file_kind.hpp"

#include <array>

#include "libcore/base/compression.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {
namespace {

/// Bytes that give a file away when they start between two offsets.
struct Signature {
  std::string_view bytes;
  std::size_t earliest;
  std::size_t latest;
  std::string_view looks_like;
  std::string_view advice;
};

constexpr std::string_view unpack_it = "unpack it and name the file inside";
constexpr std::string_view copy_as_binary = "copy the original again, in binary mode";
constexpr std::string_view converted_dump = "a dump whose line ends were converted";
constexpr std::string_view failed_download = "the download probably failed; fetch it again";

// A dump's first aux fields have names of ten bytes, and ten is a line feed.
constexpr std::array signatures{
    Signature{"\xFA\r\nredis-bits", 9, 60, converted_dump, copy_as_binary},
    Signature{"\xFA\rredis-bits", 9, 60, converted_dump, copy_as_binary},
    Signature{"\xEF\xBF\xBD", 9, 9, "a dump that was re-encoded as text", copy_as_binary},
    Signature{"\xFF\xFE", 0, 0, "UTF-16 text, as PowerShell's > writes it", copy_as_binary},
    Signature{"ustar", 257, 257, "a tar archive", unpack_it},
    Signature{"PK\3\4", 0, 0, "a zip archive", unpack_it},
    Signature{"7z\xBC\xAF", 0, 0, "a 7z archive", unpack_it},
    Signature{"\x02\x21\x4C\x18", 0, 0, "LZ4's legacy format", "pipe it through lz4 -dc"},
    Signature{"version https://git-lfs", 0, 0, "a Git LFS pointer", "run git lfs pull"},
    Signature{"Salted__", 0, 0, "a file encrypted with OpenSSL", "decrypt it first"},
    Signature{"age-encryption.org", 0, 0, "a file encrypted with age", "decrypt it first"},
    Signature{"-----BEGIN PGP", 0, 0, "a PGP message", "decrypt it first"},
    Signature{"UkVESVMw", 0, 0, "a dump in base64", "pipe it through base64 -d"},
    Signature{"$EOF:", 0, 0, "a raw replication stream", "remove its first line"},
};

Error mistaken_file(const ByteReader& input, std::string_view looks_like, std::string_view advice) {
  return input.error(ErrorKind::damaged, "this looks like " + std::string{looks_like})
      .with_advice(std::string{advice});
}

}  // namespace

bool starts_like_plain_data(std::string_view start) {
  return start.empty() || start.starts_with("REDIS") || start.starts_with("VALKEY") ||
         start.starts_with('*') || start.starts_with('#');
}

bool is_all_zeros(std::string_view bytes) {
  // Comparing each byte with the next lets memcmp do the work.
  return bytes.empty() || (bytes[0] == '\0' && bytes.starts_with(bytes.substr(1)));
}

std::optional<Error> recognise_mistaken_file(ByteReader& input) {
  const std::string_view start = input.peek(512).substr(0, 512);
  if (start.empty()) return input.error(ErrorKind::damaged, "the file is empty");
  if (start.starts_with('*') || start.starts_with('#')) return std::nullopt;

  const bool is_dump = start.starts_with("REDIS") || start.starts_with("VALKEY");
  for (const Signature& signature : signatures) {
    const bool follows_dump_header = signature.earliest == 9;
    if (follows_dump_header == is_dump &&
        start.find(signature.bytes, signature.earliest) <= signature.latest) {
      return mistaken_file(input, signature.looks_like, signature.advice);
    }
  }
  if (is_dump) return std::nullopt;

  const std::string text = to_lower(start.substr(0, 200));
  if (text.find("<html") != std::string::npos || text.find("<!doctype html") != std::string::npos) {
    return mistaken_file(input, "an HTML page", failed_download);
  }
  if (text.starts_with("<?xml")) return mistaken_file(input, "an XML page", failed_download);
  if (is_all_zeros(start)) {
    return input.error(ErrorKind::damaged, "the file starts with nothing but zero bytes");
  }
  if (compression_of_content(start) != Compression::none) {
    return mistaken_file(input, "a file that was compressed twice", "decompress it once");
  }
  return std::nullopt;
}

Error unrecognised_file(ByteReader& input) {
  if (auto mistake = recognise_mistaken_file(input)) return *mistake;
  return input.error(ErrorKind::damaged,
                     "this is neither a dump nor an append-only log: it starts " +
                         quote(input.window().substr(0, 24)));
}

}  // namespace rdbkit
