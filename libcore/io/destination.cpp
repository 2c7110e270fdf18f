#include "libcore/io/destination.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <optional>
#include <string>

#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

std::optional<struct statx> extended_status(const std::filesystem::path& path, int flags = 0) {
  struct statx status {};
  if (::statx(AT_FDCWD, path.c_str(), flags, STATX_BASIC_STATS, &status) != 0) return std::nullopt;
  return status;
}

/// Why the name can be neither renamed nor removed, or empty.
std::string what_pins(const struct statx& status) {
  if ((status.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0) {
    return S_ISDIR(status.stx_mode) ? "a mount point" : "a bind-mounted file";
  }
  if ((status.stx_attributes & STATX_ATTR_IMMUTABLE) != 0) return "marked immutable";
  return (status.stx_attributes & STATX_ATTR_APPEND) != 0 ? "marked append-only" : "";
}

/// In a directory such as /tmp, only root and the two owners may replace a file.
bool is_guarded_by_sticky_bit(const struct statx& file, const struct statx& folder) {
  const uid_t user = ::geteuid();
  return (folder.stx_mode & S_ISVTX) != 0 && user != 0 && user != file.stx_uid &&
         user != folder.stx_uid;
}

void check_can_replace(const std::filesystem::path& path, const std::filesystem::path& folder) {
  const auto status = extended_status(path);
  if (!status) return;
  const auto refuse = [&](const std::string& reason) {
    throw Error{ErrorKind::system, "it cannot be replaced, because " + reason}
        .in_file(path)
        .with_advice(S_ISDIR(status->stx_mode)
                         ? "name a new directory, which may be inside this one"
                         : "write to another path, and copy the result into place afterwards");
  };
  if (const std::string pin = what_pins(*status); !pin.empty()) refuse("it is " + pin);
  if (path.filename() == "." || path.filename() == "..") refuse("it is named by dots");
  if (const auto parent = extended_status(folder);
      parent && is_guarded_by_sticky_bit(*status, *parent)) {
    refuse("it is another user's, in a directory with the sticky bit");
  }
  std::error_code no_directory;
  for (const auto& entry : std::filesystem::directory_iterator{path, no_directory}) {
    const auto inner = extended_status(entry.path(), AT_SYMLINK_NOFOLLOW);
    if (const std::string pin = inner ? what_pins(*inner) : ""; !pin.empty()) {
      refuse(quote(entry.path().filename().string()) + " in it is " + pin);
    }
  }
}

}  // namespace

std::filesystem::path real_destination(const std::filesystem::path& path) {
  std::filesystem::path named = path.has_filename() ? path : path.parent_path();
  std::error_code error;
  if (!std::filesystem::is_symlink(named, error)) return named;
  std::filesystem::path target = std::filesystem::canonical(named, error);
  if (error) throw Error::from_errno(error.value(), "follow the link", named);
  return target;
}

void check_can_publish(const std::filesystem::path& path) {
  const std::filesystem::path real = real_destination(path);
  const std::filesystem::path folder = real.has_parent_path() ? real.parent_path() : ".";
  check_can_replace(real, folder);
  // Any other failure may come from a sandbox that forbids the question, and proves nothing.
  if (::faccessat(AT_FDCWD, folder.c_str(), W_OK | X_OK, AT_EACCESS) != 0 &&
      (errno == EACCES || errno == EROFS || errno == ENOENT)) {
    throw Error::from_errno(errno, "create", real);
  }
}

}  // namespace rdbkit
