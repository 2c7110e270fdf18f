#include "tools/cli/temporary_files.hpp"

#include "libcore/base/output_paths.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::tools {

void TemporaryFiles::remove_all_and_freeze() {
  mutex_.lock();
  for (const Path& path : temporary_) {
    try {
      files_->remove(path);
    } catch (const Error&) {
      continue;  // the others may still go
    }
  }
}

void TemporaryFiles::remember(const Path& path) {
  if (is_temporary_path(path)) temporary_.insert(path);
}

std::unique_ptr<WritableFile> TemporaryFiles::create(const Path& path, const FileAccess& access) {
  const std::lock_guard lock{mutex_};
  remember(path);
  return files_->create(path, access);
}

void TemporaryFiles::create_directory(const Path& path, const FileAccess& access) {
  const std::lock_guard lock{mutex_};
  remember(path);
  files_->create_directory(path, access);
}

void TemporaryFiles::rename(const Path& from, const Path& to, bool replace) {
  const std::lock_guard lock{mutex_};
  files_->rename(from, to, replace);
}

void TemporaryFiles::exchange(const Path& first, const Path& second) {
  const std::lock_guard lock{mutex_};
  files_->exchange(first, second);
}

void TemporaryFiles::remove(const Path& path) {
  const std::lock_guard lock{mutex_};
  files_->remove(path);
  temporary_.erase(path);
}

}  // namespace rdbkit::tools
