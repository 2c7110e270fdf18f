#include "jobs/follow/state_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>
#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/io/input_file.hpp"
#include "libcore/io/output_file.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

/// The state file itself cannot hold the lock, since each save puts another in its place.
Descriptor take_lock(const std::filesystem::path& path, const std::filesystem::path& state) {
  for (;;) {
    Descriptor lock{::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600)};
    if (!lock.is_open()) throw Error::from_errno(errno, "create", path.string());
    if (::flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
      if (errno != EWOULDBLOCK) throw Error::from_errno(errno, "lock", path.string());
      throw Error{ErrorKind::usage, "another run is using this state file"}.in_file(state.string());
    }
    // A run that has just ended may have removed the file between the two calls.
    struct stat status {};
    if (::fstat(lock.get(), &status) != 0 || status.st_nlink != 0) return lock;
  }
}

}  // namespace

StateFile::StateFile(std::filesystem::path path, FileSystem& files)
    : path_(std::move(path)), files_(&files) {
  if (path_.empty()) return;
  std::error_code absent;
  const std::filesystem::file_status status = std::filesystem::status(path_, absent);
  if (path_ == "-" || (exists(status) && !is_regular_file(status))) {
    throw Error{ErrorKind::usage, phrase("{} needs an ordinary file", Remedy::state_file)}.in_file(
        path_.string());
  }
  lock_path_ = path_.string() + ".lock";
  lock_ = take_lock(lock_path_, path_);
}

StateFile::~StateFile() {
  if (lock_.is_open()) ::unlink(lock_path_.c_str());
}

FollowState StateFile::load() const {
  if (std::error_code absent; path_.empty() || !std::filesystem::exists(path_, absent)) return {};
  InputFile file{path_};
  ByteReader& input = file.reader();
  if (input.at_end()) return {};
  std::string text;
  // Another kind of file may be huge, and its start is enough to refuse it.
  do {
    text += input.take_some(UINT64_MAX);
  } while (text.starts_with("rdbkit") && !input.at_end());
  try {
    return parse_state(text);
  } catch (Error& error) {
    error.in_file(path_.string());
    error.with_advice(phrase("remove it, and copy again with {} {}",
                             Remedy{Remedy::on_conflict, "replace"}, Remedy::deletes_extra));
    throw;
  }
}

void StateFile::save(const FollowState& state) const {
  if (path_.empty()) return;
  OutputFile file{*files_, path_, {.replace = true}};
  file.write(state_as_text(state));
  file.commit();
}

}  // namespace rdbkit::jobs
