#include "libcore/io/input_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>

#include <array>
#include <cerrno>

#include "libcore/base/descriptor.hpp"
#include "libcore/base/limits.hpp"
#include "libcore/base/utf16.hpp"
#include "libcore/io/decompressor.hpp"
#include "libcore/io/salvaged_content.hpp"

namespace rdbkit {
namespace {

/// The bytes of an open file or pipe, as they lie on disk.
class DescriptorSource final : public ByteSource {
 public:
  DescriptorSource(Descriptor file, std::string name, std::optional<std::uint64_t> size,
                   ProgressMeter* progress)
      : file_(std::move(file)), name_(std::move(name)), unread_(size), progress_(progress) {
    if (size) return;
    cancelled_ = Descriptor{::eventfd(0, EFD_CLOEXEC)};
    if (!cancelled_.is_open()) throw Error::from_errno(errno, "read", name_);
  }

  /// The first bytes, which read() will yield again.
  std::string_view sniff() {
    std::array<char, 10> start{};
    while (sniffed_.size() < start.size()) {
      const std::size_t size = read_file(std::span{start}.subspan(sniffed_.size()));
      if (size == 0) break;
      sniffed_.append(start.data() + sniffed_.size(), size);
    }
    return sniffed_;
  }

  std::size_t read(std::span<char> buffer) override {
    if (sniffed_.empty()) return read_file(buffer);
    const std::size_t size = sniffed_.copy(buffer.data(), buffer.size());
    sniffed_.erase(0, size);
    return size;
  }

  bool may_wait() const override { return cancelled_.is_open(); }
  void cancel() override {
    if (cancelled_.is_open()) ::eventfd_write(cancelled_.get(), 1);
  }

 private:
  std::size_t read_file(std::span<char> buffer) {
    if (unread_ == 0U) return 0;
    const std::size_t wanted = std::min<std::uint64_t>(buffer.size(), unread_.value_or(SIZE_MAX));
    ssize_t result = -1;
    while (result < 0) {
      if (!unread_ && !wait_until_readable()) return 0;
      result = ::read(file_.get(), buffer.data(), wanted);
      if (result < 0 && errno != EINTR && errno != EAGAIN) {
        throw Error::from_errno(errno, "read", name_);
      }
    }
    const auto size = static_cast<std::size_t>(result);
    if (unread_ && size == 0) {
      throw Error{ErrorKind::system, "the file shrank while it was being read"}.in_file(name_);
    }
    if (unread_) *unread_ -= size;
    if (size == 0) unread_ = 0;
    if (progress_ != nullptr) progress_->advance(size);
    return size;
  }

  bool wait_until_readable() {
    std::array<pollfd, 2> watched{{{file_.get(), POLLIN, 0}, {cancelled_.get(), POLLIN, 0}}};
    while (::poll(watched.data(), watched.size(), -1) < 0) {
      if (errno != EINTR) throw Error::from_errno(errno, "read", name_);
    }
    return watched[1].revents == 0;
  }

  Descriptor file_;
  Descriptor cancelled_;
  std::string name_;
  std::optional<std::uint64_t> unread_;
  ProgressMeter* progress_;
  std::string sniffed_;
};

bool starts_like_plain_data(std::string_view start) {
  return start.empty() || start.starts_with("REDIS") || start.starts_with("VALKEY") ||
         start.starts_with('*') || start.starts_with('#');
}

}  // namespace

InputFile::InputFile(const std::filesystem::path& path, const InputOptions& options) {
  ProgressMeter* const progress = options.progress;
  const bool is_standard_input = path == "-";
  facts_.name = is_standard_input ? "standard input" : path.string();
  Descriptor file{is_standard_input ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)
                                    : ::open(path.c_str(), O_RDONLY | O_CLOEXEC)};
  struct stat status {};
  if (!file.is_open() || ::fstat(file.get(), &status) != 0) {
    throw Error::from_errno(errno, "open", facts_.name);
  }
  if (S_ISDIR(status.st_mode)) throw Error::from_errno(EISDIR, "read", facts_.name);

  if (S_ISREG(status.st_mode) && !is_standard_input) {
    facts_.size = static_cast<std::uint64_t>(status.st_size);
    facts_.modified = status.st_mtim.tv_sec * 1000 + status.st_mtim.tv_nsec / 1'000'000;
    facts_.access = {status.st_mode & 0777U, status.st_uid, status.st_gid};
    if (progress != nullptr) progress->expect(*facts_.size);
    ::posix_fadvise(file.get(), 0, 0, POSIX_FADV_SEQUENTIAL);
  }
  auto raw =
      std::make_unique<DescriptorSource>(std::move(file), facts_.name, facts_.size, progress);
  facts_.compression = compression_of_content(raw->sniff());
  if (options.on_damage == OnDamage::salvage) {
    // The name is all that is left to go by when the first bytes are damaged.
    if (facts_.compression == Compression::none && !starts_like_plain_data(raw->sniff())) {
      facts_.compression = compression_of_name(path);
    }
    if (facts_.compression != Compression::none) {
      try {
        auto content = salvaged_content(*raw, facts_.compression, *report_);
        reader_ = std::make_unique<ByteReader>(std::move(content), facts_.name, report_->plain_size,
                                               options.reading);
      } catch (Error& error) {
        error.in_file(facts_.name);
        throw;
      }
      return;
    }
  }
  reader_ = std::make_unique<ByteReader>(
      decompressed(std::move(raw), facts_.compression, *report_), facts_.name,
      facts_.compression == Compression::none ? facts_.size : std::nullopt, options.reading);
}

std::string read_text_file(const std::filesystem::path& path) {
  InputFile file{path};
  std::string_view text = file.reader().peek(limits::text_file_bytes + 1);
  if (text.size() > limits::text_file_bytes) {
    throw Error{ErrorKind::limit, "the file is too large to be the text expected here"}.in_file(
        file.facts().name);
  }
  if (const CompressionReport& report = file.compression_report();
      report.tail && !report.tail->is_zeros) {
    throw Error{ErrorKind::damaged, report.describe_tail()}.in_file(file.facts().name);
  }
  if (starts_with_utf16_mark(text)) return utf8_from_utf16(text, file.facts().name);
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  return std::string{text};
}

}  // namespace rdbkit
