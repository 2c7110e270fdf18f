#pragma once

#include <compare>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "libcore/io/input.hpp"

namespace rdbkit {

struct FileTime {
  std::int64_t unix_seconds = 0;
  std::int64_t nanoseconds = 0;

  friend auto operator<=>(const FileTime&, const FileTime&) = default;
};

struct FileStatus {
  enum class Type {
    missing,
    file,
    directory,
    /// A pipe or a device, or something that may not be looked at.
    other,
  };

  Type type = Type::missing;
  /// Only for a file.
  std::uint64_t size = 0;
  FileTime modified{};
};

/// Directories and files to read: the machine's own, or those inside an archive. Any thread may
/// use it.
class FileTree {
 public:
  virtual ~FileTree() = default;

  /// Of what `path` leads to, through any links.
  virtual FileStatus status(const std::filesystem::path& path) const = 0;
  /// The names in a directory, sorted. Throws a system Error if it cannot be listed.
  virtual std::vector<std::string> list(const std::filesystem::path& directory) const = 0;
  /// The result may outlive the tree.
  virtual std::shared_ptr<const Input> open(const std::filesystem::path& path) const = 0;

  bool is_present(const std::filesystem::path& path) const {
    return status(path).type != FileStatus::Type::missing;
  }
  bool is_file(const std::filesystem::path& path) const {
    return status(path).type == FileStatus::Type::file;
  }
  bool is_directory(const std::filesystem::path& path) const {
    return status(path).type == FileStatus::Type::directory;
  }
};

/// The machine's files. Its open() is open_input().
std::shared_ptr<const FileTree> files_on_disk();

/// What list() gives on the disk.
std::vector<std::string> list_directory(const std::filesystem::path& directory);

}  // namespace rdbkit
