#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string_view>

namespace rdbkit {

/// Who may read a new file. By default only its owner, since outputs hold user data.
struct FileAccess {
  std::uint32_t mode = 0600;
  std::optional<std::uint32_t> owner;  ///< Applied only where the process is allowed to.
  std::optional<std::uint32_t> group;  ///< If it cannot be applied, the group bits are cleared.
};

/// A file open for writing at its end. Every failure throws Error with kind `system`.
/// Destroying it closes it and ignores errors, so call close() on a file that matters.
class WritableFile {
 public:
  virtual ~WritableFile() = default;

  /// Writes all of `bytes`. After a failure, any prefix of them may be in the file.
  virtual void write(std::string_view bytes) = 0;
  /// Makes what was written survive a power cut. May run in another thread beside write().
  virtual void sync() = 0;
  /// Cuts the file to `size` bytes; writing continues from there.
  virtual void truncate(std::uint64_t size) = 0;
  virtual void close() = 0;
};

/// Every change that rdbkit makes to the disk. Replace it to inject faults or to observe writes.
/// Every failure throws Error with kind `system`. Implementations must be thread-safe.
class FileSystem {
 public:
  using Path = std::filesystem::path;

  virtual ~FileSystem() = default;

  /// Creates a file, and fails if the name exists.
  virtual std::unique_ptr<WritableFile> create(const Path& path, const FileAccess& access) = 0;
  /// Opens an existing file, pipe or device for appending.
  virtual std::unique_ptr<WritableFile> append(const Path& path) = 0;
  /// Creates a directory that is searchable by whoever `access` lets read.
  virtual void create_directory(const Path& path, const FileAccess& access) = 0;
  /// Renames atomically. Fails if `to` exists, unless `replace` is set.
  virtual void rename(const Path& from, const Path& to, bool replace) = 0;
  /// Swaps two existing names atomically.
  virtual void exchange(const Path& first, const Path& second) = 0;
  /// Removes a file, or a directory with its content. A missing name is no error.
  virtual void remove(const Path& path) = 0;
  /// Makes the names in a directory survive a power cut.
  virtual void sync_directory(const Path& path) = 0;
};

/// The machine's file system.
FileSystem& system_file_system();

}  // namespace rdbkit
