#include "libcore/io/file_tree.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>

#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

class DiskTree final : public FileTree {
 public:
  FileStatus status(const std::filesystem::path& path) const override {
    using enum FileStatus::Type;
    struct stat found {};
    if (::stat(path.c_str(), &found) != 0) {
      return {errno == ENOENT || errno == ENOTDIR ? missing : other};
    }
    if (!S_ISREG(found.st_mode)) return {S_ISDIR(found.st_mode) ? directory : other};
    return {file,
            static_cast<std::uint64_t>(found.st_size),
            {found.st_mtim.tv_sec, found.st_mtim.tv_nsec}};
  }

  std::vector<std::string> list(const std::filesystem::path& directory) const override {
    return list_directory(directory);
  }

  std::shared_ptr<const Input> open(const std::filesystem::path& path) const override {
    return open_input(path);
  }
};

}  // namespace

std::shared_ptr<const FileTree> files_on_disk() { return std::make_shared<DiskTree>(); }

std::vector<std::string> list_directory(const std::filesystem::path& directory) {
  namespace fs = std::filesystem;
  std::vector<std::string> names;
  std::error_code failure;
  for (fs::directory_iterator entry{directory, failure};
       !failure && entry != fs::directory_iterator{}; entry.increment(failure)) {
    names.push_back(entry->path().filename().string());
  }
  if (failure) throw Error::from_errno(failure.value(), "list", directory.string());
  std::sort(names.begin(), names.end());
  return names;
}

}  // namespace rdbkit
