#include "libcore/io/input.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <functional>
#include <span>
#include <utility>

#include "libcore/base/descriptor.hpp"
#include "libcore/base/stop.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

UnixMs modification_time(const struct stat& status) {
  return status.st_mtim.tv_sec * 1000 + status.st_mtim.tv_nsec / 1'000'000;
}

/// A stretch of a regular file. It keeps its own position, so several can share a descriptor.
class FileRange final : public ByteSource {
 public:
  FileRange(int descriptor, std::string name, std::uint64_t begin, std::uint64_t end)
      : descriptor_(descriptor), name_(std::move(name)), offset_(begin), end_(end) {}

  std::size_t read(std::span<char> buffer) override {
    if (offset_ >= end_) return 0;
    const std::size_t wanted = std::min<std::uint64_t>(buffer.size(), end_ - offset_);
    ssize_t size = -1;
    while (size < 0) {
      size = ::pread(descriptor_, buffer.data(), wanted, static_cast<off_t>(offset_));
      if (size < 0 && errno != EINTR && errno != EAGAIN) {
        throw Error::from_errno(errno, "read", name_);
      }
    }
    if (size == 0) {
      throw Error{ErrorKind::system, "the file shrank while it was being read"}.in_file(name_);
    }
    offset_ += static_cast<std::uint64_t>(size);
    return static_cast<std::size_t>(size);
  }

 private:
  int descriptor_;
  std::string name_;
  std::uint64_t offset_;
  std::uint64_t end_;
};

class RegularFileInput final : public Input {
 public:
  RegularFileInput(Descriptor file, std::string path, const struct stat& status)
      : file_(std::move(file)), path_(std::move(path)), status_(status) {
    ::posix_fadvise(file_.get(), 0, 0, POSIX_FADV_SEQUENTIAL);
  }

  const std::string& name() const override { return path_; }
  std::optional<std::uint64_t> size() const override { return size_when_opened(); }
  std::optional<UnixMs> modified() const override { return modification_time(status_); }
  FileAccess access() const override {
    return {status_.st_mode & 0777U, status_.st_uid, status_.st_gid};
  }

  bool has_random_access() const override { return true; }
  std::unique_ptr<ByteSource> read_from(std::uint64_t offset,
                                        const std::stop_token& /*stop*/) const override {
    return std::make_unique<FileRange>(file_.get(), path_, offset, size_when_opened());
  }

  bool has_changed() const override {
    struct stat opened {};
    struct stat named {};
    return ::fstat(file_.get(), &opened) != 0 || differs(opened) ||
           ::stat(path_.c_str(), &named) != 0 || differs(named);
  }

 private:
  std::uint64_t size_when_opened() const { return static_cast<std::uint64_t>(status_.st_size); }
  bool differs(const struct stat& now) const {
    return now.st_size != status_.st_size || modification_time(now) != modification_time(status_);
  }

  Descriptor file_;
  std::string path_;
  struct stat status_;
};

/// Reads from a descriptor that may stay silent for any length of time.
class PipeBytes final : public ByteSource {
 public:
  PipeBytes(int descriptor, std::string name, const std::stop_token& stop)
      : descriptor_(descriptor),
        name_(std::move(name)),
        stop_(stop),
        wake_(new_event(name_)),
        wake_on_stop_(stop, [this] { wake(); }) {}

  std::size_t read(std::span<char> buffer) override {
    while (!has_ended_ && wait_until_readable()) {
      const ssize_t size = ::read(descriptor_, buffer.data(), buffer.size());
      if (size > 0) return static_cast<std::size_t>(size);
      has_ended_ = size == 0;
      if (size < 0 && errno != EINTR && errno != EAGAIN) {
        throw Error::from_errno(errno, "read", name_);
      }
    }
    return 0;
  }

  bool may_wait() const override { return true; }
  void cancel() override { wake(); }

 private:
  static Descriptor new_event(const std::string& name) {
    Descriptor event{::eventfd(0, EFD_CLOEXEC)};
    if (!event.is_open()) throw Error::from_errno(errno, "read", name);
    return event;
  }

  void wake() const { ::eventfd_write(wake_.get(), 1); }

  /// Returns false after cancel().
  bool wait_until_readable() const {
    std::array<pollfd, 2> watched{{{descriptor_, POLLIN, 0}, {wake_.get(), POLLIN, 0}}};
    while (::poll(watched.data(), watched.size(), -1) < 0) {
      if (errno != EINTR) throw Error::from_errno(errno, "read", name_);
    }
    throw_if_stopped(stop_);
    return watched[1].revents == 0;
  }

  int descriptor_;
  std::string name_;
  std::stop_token stop_;
  bool has_ended_ = false;
  Descriptor wake_;
  std::stop_callback<std::function<void()>> wake_on_stop_;
};

/// A pipe, a device or standard input.
class PipeInput final : public Input {
 public:
  PipeInput(Descriptor pipe, std::string name) : pipe_(std::move(pipe)), name_(std::move(name)) {}

  const std::string& name() const override { return name_; }
  std::unique_ptr<ByteSource> read_from(std::uint64_t /*offset*/,
                                        const std::stop_token& stop) const override {
    return std::make_unique<PipeBytes>(pipe_.get(), name_, stop);
  }

 private:
  Descriptor pipe_;
  std::string name_;
};

/// A plain open() of a named pipe waits for a writer, and a request to stop could not end that
/// wait. With O_NONBLOCK, the first read does the waiting instead.
Descriptor open_without_waiting(const std::filesystem::path& path) {
  std::error_code unknown;
  const int for_pipe = std::filesystem::is_fifo(path, unknown) ? O_NONBLOCK : 0;
  return Descriptor{::open(path.c_str(), O_RDONLY | O_CLOEXEC | for_pipe)};
}

}  // namespace

std::shared_ptr<const Input> open_input(const std::filesystem::path& path) {
  const bool is_standard_input = path == "-";
  std::string name = is_standard_input ? "standard input" : path.string();
  Descriptor file = is_standard_input ? Descriptor{::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)}
                                      : open_without_waiting(path);
  struct stat status {};
  if (!file.is_open() || ::fstat(file.get(), &status) != 0) {
    throw Error::from_errno(errno, "open", name);
  }
  if (S_ISDIR(status.st_mode)) throw Error::from_errno(EISDIR, "read", name);
  if (S_ISREG(status.st_mode) && !is_standard_input) {
    return std::make_shared<RegularFileInput>(std::move(file), std::move(name), status);
  }
  return std::make_shared<PipeInput>(std::move(file), std::move(name));
}

}  // namespace rdbkit
