#include "libcore/io/temporary_path.hpp"

#include <fmt/core.h>

#include <random>

#include "libcore/base/output_paths.hpp"

namespace rdbkit {

TemporaryPath::TemporaryPath(FileSystem& files, const std::filesystem::path& destination)
    : files_(&files) {
  std::random_device entropy;
  path_ = destination.parent_path() /
          fmt::format("{}{:08x}{:08x}", temporary_prefix, entropy(), entropy());
}

TemporaryPath::~TemporaryPath() {
  try {
    files_->remove(path_);
  } catch (const std::exception&) {
    // A stray hidden file harms nothing, and the job's own outcome matters more.
  }
}

}  // namespace rdbkit
