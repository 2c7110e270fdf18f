#pragma once

#include <functional>
#include <limits>
#include <mutex>
#include <vector>

#include "libcore/base/descriptor.hpp"
#include "rdbkit/file_system.hpp"
#include "tests/support/scratch_folder.hpp"

namespace rdbkit::test {

struct Fault {
  static constexpr std::uint64_t never = std::numeric_limits<std::uint64_t>::max();

  /// The operation that fails, counted from 0.
  std::uint64_t operation = never;
  /// Every later one fails too, so that nothing is cleaned up.
  bool cuts_power = false;
  /// The bytes that fit. The write that exceeds them is cut short.
  std::uint64_t capacity = never;
};

/// The real file system with one planned fault, and a memory of what has not been synced.
class FaultyDisk final : public FileSystem {
 public:
  explicit FaultyDisk(const Fault& fault = {}) : fault_(fault) {}

  std::uint64_t operations() const { return operations_; }
  std::uint64_t bytes_written() const { return bytes_written_; }
  bool failed_only_to_remove() const { return failed_removal_; }

  /// What a power cut always may do: files keep only their synced bytes.
  void forget_unsynced_data();
  /// What it may do as well: directories keep only their synced names.
  void forget_unsynced_names();

  std::unique_ptr<WritableFile> create(const Path& path, const FileAccess& access) override;
  std::unique_ptr<WritableFile> append(const Path& path) override;
  void create_directory(const Path& path, const FileAccess& access) override;
  void rename(const Path& from, const Path& to, bool replace) override;
  void exchange(const Path& first, const Path& second) override;
  void remove(const Path& path) override;
  void sync_directory(const Path& path) override;

 private:
  class File;

  struct FileState {
    Descriptor descriptor;
    std::uint64_t synced_size = 0;
  };
  /// A change within a directory, which the descriptor follows through renames.
  struct NameChange {
    Descriptor directory;
    std::function<void(const Path& directory)> undo;
  };

  std::unique_lock<std::mutex> begin_operation(const Path& path);
  std::unique_ptr<WritableFile> watch(std::unique_ptr<WritableFile> file, const Path& path);
  void record(const Path& path, std::function<void(const Path& directory)> undo);
  void set_aside(const Path& path);

  Fault fault_;
  FileSystem& real_ = system_file_system();
  ScratchFolder removed_;
  std::mutex mutex_;
  std::uint64_t operations_ = 0;
  std::uint64_t bytes_written_ = 0;
  std::uint64_t removals_ = 0;
  bool failed_removal_ = false;
  std::vector<FileState> files_;
  std::vector<NameChange> unsynced_names_;
};

}  // namespace rdbkit::test
