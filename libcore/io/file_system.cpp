#include "rdbkit/file_system.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <mutex>

#include "libcore/base/bytes.hpp"
#include "libcore/base/descriptor.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

void check_call(int result, std::string_view action, const std::filesystem::path& path) {
  if (result < 0) throw Error::from_errno(errno, action, path);
}

/// Pipes, terminals and some network file systems have nothing to sync.
void sync_descriptor(const Descriptor& file, const std::filesystem::path& path) {
  if (::fsync(file.get()) != 0 && errno != EINVAL) throw Error::from_errno(errno, "sync", path);
}

Descriptor open_path(const std::filesystem::path& path, int flags, std::string_view action) {
  Descriptor file{::open(path.c_str(), flags | O_CLOEXEC, 0600)};
  check_call(file.get(), action, path);
  return file;
}

/// Returns false where only a privileged process could do it.
bool change_owner(const Descriptor& file, uid_t owner, gid_t group) {
  return ::fchown(file.get(), owner, group) == 0;
}

/// Linux shows the umask in /proc. The other way to read it changes it for a moment, for every
/// thread, so that is a last resort, and errs on the private side.
mode_t current_umask() {
  std::ifstream status{"/proc/self/status"};
  for (std::string line; std::getline(status, line);) {
    constexpr std::string_view label = "Umask:";
    if (!line.starts_with(label)) continue;
    return static_cast<mode_t>(std::strtoul(line.c_str() + label.size(), nullptr, 8));
  }
  static std::mutex changing_it;
  const std::lock_guard lock{changing_it};
  const mode_t mask = ::umask(S_IRWXG | S_IRWXO);
  ::umask(mask);
  return mask;
}

/// The file is private until it has its group, so the umask could not act when it was created.
void apply_access(const Descriptor& file, const FileAccess& access, mode_t mode) {
  constexpr auto unchanged = static_cast<std::uint32_t>(-1);
  if (access.group && !change_owner(file, unchanged, *access.group)) mode &= ~mode_t{S_IRWXG};
  ::fchmod(file.get(), mode);  // a file system without modes leaves the file private
  if (access.owner) change_owner(file, *access.owner, unchanged);
}

class PosixFile final : public WritableFile {
 public:
  PosixFile(Descriptor file, std::string name) : file_(std::move(file)), name_(std::move(name)) {}

  void write(std::string_view bytes) override {
    write_fully(file_.get(), bytes, name_);
    // Start the disk on what has piled up, so that the final sync finds little left to wait for.
    unstarted_ += bytes.size();
    if (unstarted_ >= 8 * mib) {
      ::sync_file_range(file_.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
      unstarted_ = 0;
    }
  }

  void sync() override { sync_descriptor(file_, name_); }

  void truncate(std::uint64_t size) override {
    check_call(::ftruncate(file_.get(), static_cast<off_t>(size)), "truncate", name_);
  }

  void close() override {
    if (file_.is_open()) check_call(::close(file_.release()), "close", name_);
  }

 private:
  Descriptor file_;
  std::string name_;
  std::uint64_t unstarted_ = 0;
};

class PosixFileSystem final : public FileSystem {
 public:
  std::unique_ptr<WritableFile> create(const Path& path, const FileAccess& access) override {
    Descriptor file = open_path(path, O_WRONLY | O_APPEND | O_CREAT | O_EXCL, "create");
    apply_access(file, access, access.mode & ~current_umask());
    return std::make_unique<PosixFile>(std::move(file), path);
  }

  std::unique_ptr<WritableFile> append(const Path& path) override {
    return std::make_unique<PosixFile>(open_path(path, O_WRONLY | O_APPEND, "open"), path);
  }

  void create_directory(const Path& path, const FileAccess& access) override {
    check_call(::mkdir(path.c_str(), S_IRWXU), "create", path);
    const mode_t search_where_readable = (access.mode & 0444U) >> 2;
    apply_access(open_path(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, "open"), access,
                 ((access.mode | search_where_readable) & ~current_umask()) | S_IRWXU);
  }

  void rename(const Path& from, const Path& to, bool replace) override {
    if (!replace) {
      if (rename_with(RENAME_NOREPLACE, from, to)) return;
      struct stat status {};
      if (::lstat(to.c_str(), &status) == 0) throw Error::from_errno(EEXIST, "rename", to);
    }
    check_call(::rename(from.c_str(), to.c_str()), "rename", to);
  }

  void exchange(const Path& first, const Path& second) override {
    if (rename_with(RENAME_EXCHANGE, first, second)) return;
    throw Error{ErrorKind::system, "this file system cannot replace a directory atomically"}
        .in_file(second)
        .with_advice("write to a new name");
  }

  void remove(const Path& path) override {
    // remove_all() opens even an empty directory, which fails when no descriptor is left.
    if (::rmdir(path.c_str()) == 0) return;
    std::error_code error;
    std::filesystem::remove_all(path, error);
    if (error) throw Error::from_errno(error.value(), "remove", path);
  }

  void sync_directory(const Path& path) override {
    sync_descriptor(open_path(path.empty() ? "." : path, O_RDONLY | O_DIRECTORY, "open"), path);
  }

 private:
  /// Returns false if the file system lacks the flag, as NFS does.
  static bool rename_with(unsigned flag, const Path& from, const Path& to) {
    if (::renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), flag) == 0) return true;
    if (errno == EINVAL || errno == ENOSYS) return false;
    throw Error::from_errno(errno, "rename", to);
  }
};

}  // namespace

FileSystem& system_file_system() {
  static PosixFileSystem stateless;
  return stateless;
}

}  // namespace rdbkit
