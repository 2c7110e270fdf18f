#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/io/file_tree.hpp"
#include "libcore/io/input.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

enum class ArchiveFormat {
  tar,
  zip,
  /// A zip archive, read without the table of contents at its end.
  zip_from_its_start,
};

/// What a file's first 512 bytes announce.
std::optional<ArchiveFormat> archive_format_of(std::string_view start);

/// Whether a sound tar header starts at some multiple of 512 in `bytes`.
bool has_tar_header(std::string_view bytes);

inline constexpr std::size_t tar_block_size = 512;
/// tar ends an archive with two blocks of zeros, and by default pads it to a multiple of twenty.
inline constexpr std::size_t tar_end_mark_size = 2 * tar_block_size;
inline constexpr std::size_t tar_record_size = 20 * tar_block_size;

/// What an archive says about one of its members.
struct ArchiveEntry {
  enum class Type { file, directory, symbolic_link, hard_link, other };

  /// As the archive spells it. It is never used as a path on the disk.
  std::string path;
  Type type = Type::other;
  /// Only for a link.
  std::string target;
  std::uint64_t size = 0;
  FileTime modified;
  std::uint32_t mode = 0;
  /// The archive leaves out stretches of zeros.
  bool is_sparse = false;
  bool is_encrypted = false;
};

/// Goes through the members of a tar or zip archive in order. It is the only user of libarchive.
///
/// Damage throws Error with the archive's name and an offset. A salvage may then call next() again,
/// which finds a later member or returns nothing.
class ArchiveReader {
 public:
  /// A stretch of a member's content. What lies between two stretches is zeros.
  struct Piece {
    std::uint64_t offset = 0;
    /// Valid until the next call.
    std::string_view bytes;
  };

  /// `archive` is not compressed, and must outlive the reader. A zip archive needs random access.
  ArchiveReader(const Input& archive, ArchiveFormat format, std::stop_token stop);
  ArchiveReader(const ArchiveReader&) = delete;
  ArchiveReader& operator=(const ArchiveReader&) = delete;
  ~ArchiveReader();

  /// Passes over what is left of the current member. Returns nothing at the end of the archive.
  std::optional<ArchiveEntry> next();
  /// Returns nothing at the end of the current member, once any checksum has been verified.
  std::optional<Piece> read();
  /// How far it has read. Right after next(), that is where a tar member's content starts.
  std::uint64_t offset() const;
  /// Zeros so far that may be a tar's padding, and may as well have replaced members.
  const std::vector<Error>& doubts() const { return doubts_; }

 private:
  class Session;

  bool resume();
  void judge_zeros_between(std::uint64_t start, std::uint64_t size);
  void judge_end(std::uint64_t start);
  Error failure(std::string_view place) const;

  const Input* archive_;
  ArchiveFormat format_;
  std::stop_token stop_;
  std::unique_ptr<Session> session_;
  std::uint64_t headers_read_ = 0;
  unsigned resumptions_ = 0;
  /// The path of the current member, unless its content has been passed.
  std::optional<std::string> member_;
  /// An entry that waits while the damage before it is reported.
  std::optional<ArchiveEntry> held_;
  /// Where the latest of several joined tar archives starts.
  std::uint64_t joined_at_ = 0;
  std::vector<Error> doubts_;
  bool has_ended_ = false;
};

}  // namespace rdbkit
