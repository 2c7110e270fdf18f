#include "libcore/io/temporary_path.hpp"

#include <fmt/core.h>

#include <random>

namespace rdbkit {
namespace {

constexpr std::string_view temporary_prefix = ".rdbkit-tmp-";

}  // namespace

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

bool is_temporary_path(const std::filesystem::path& path) {
  return path.filename().native().starts_with(temporary_prefix);
}

}  // namespace rdbkit
