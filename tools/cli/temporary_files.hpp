#pragma once

#include <mutex>
#include <set>

#include "rdbkit/file_system.hpp"

namespace rdbkit::tools {

/// A file system that remembers its temporary files, for a process that must end at once.
class TemporaryFiles final : public FileSystem {
 public:
  explicit TemporaryFiles(FileSystem& files) : files_(&files) {}

  /// Removes them, and makes every later change of a name wait for ever.
  void remove_all_and_freeze();

  std::unique_ptr<WritableFile> create(const Path& path, const FileAccess& access) override;
  std::unique_ptr<WritableFile> append(const Path& path) override { return files_->append(path); }
  void create_directory(const Path& path, const FileAccess& access) override;
  void rename(const Path& from, const Path& to, bool replace) override;
  void exchange(const Path& first, const Path& second) override;
  void remove(const Path& path) override;
  void sync_directory(const Path& path) override { files_->sync_directory(path); }

 private:
  void remember(const Path& path);

  FileSystem* files_;
  std::mutex mutex_;
  std::set<Path> temporary_;
};

}  // namespace rdbkit::tools
