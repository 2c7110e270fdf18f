#include "libcore/io/spool.hpp"

#include <fcntl.h>
#include <sys/mman.h>

#include <cerrno>
#include <cstdlib>
#include <vector>

namespace rdbkit {
namespace {

/// Prefers /var/tmp, because /tmp is often held in memory.
std::string spool_folder() {
  const char* chosen = std::getenv("TMPDIR");
  if (chosen != nullptr && *chosen != '\0') return chosen;
  return ::access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

Descriptor open_nameless_file() {
  std::string name = spool_folder() + "/rdbkit-spool-XXXXXX";
  Descriptor file{::mkostemp(name.data(), O_CLOEXEC)};
  if (!file.is_open()) {
    throw Error::from_errno(errno, "create a temporary file", spool_folder())
        .with_advice("set TMPDIR to a writable folder");
  }
  ::unlink(name.c_str());
  return file;
}

class SpilledBytes final : public ByteSource {
 public:
  explicit SpilledBytes(int descriptor, std::uint64_t offset = 0)
      : descriptor_(descriptor), offset_(static_cast<off_t>(offset)) {}

  std::size_t read(std::span<char> buffer) override {
    const ssize_t size = ::pread(descriptor_, buffer.data(), buffer.size(), offset_);
    if (size < 0) throw Error::from_errno(errno, "read a temporary file", spool_folder());
    offset_ += size;
    return static_cast<std::size_t>(size);
  }

 private:
  int descriptor_;
  off_t offset_;
};

}  // namespace

void Spool::write(std::string_view bytes) {
  if (memory_.size() + bytes.size() > memory_limit_) {
    spill(memory_);
    memory_.clear();
    if (bytes.size() > memory_limit_) return spill(bytes);
  }
  memory_.append(bytes);
}

void Spool::spill(std::string_view bytes) {
  if (!file_.is_open()) file_ = open_nameless_file();
  write_fully(file_.get(), bytes, "a temporary file in " + spool_folder());
  spilled_ += bytes.size();
}

void Spool::move_to_disk() {
  spill(memory_);
  std::string{}.swap(memory_);
}

void Spool::clear() {
  memory_.clear();
  mapping_.reset();
  file_ = Descriptor{};
  spilled_ = 0;
}

void Spool::copy_to(ByteSink& sink) const {
  if (spilled_ != 0) {
    SpilledBytes source{file_.get()};
    std::vector<char> chunk(256 * kib);
    while (const std::size_t size = source.read(chunk)) sink.write({chunk.data(), size});
  }
  sink.write(memory_);
}

std::size_t Spool::read_at(std::uint64_t offset, std::span<char> buffer) const {
  std::size_t filled = 0;
  if (offset < spilled_) {
    SpilledBytes source{file_.get(), offset};
    while (const std::size_t size = source.read(buffer.subspan(filled))) filled += size;
  }
  if (filled == buffer.size() || offset + filled >= size()) return filled;
  return filled + memory_.copy(&buffer[filled], buffer.size() - filled, offset + filled - spilled_);
}

std::unique_ptr<ByteReader> Spool::reader(std::string name, const ByteReaderOptions& options) {
  if (spilled_ == 0) return std::make_unique<ByteReader>(memory_, std::move(name));
  spill(memory_);
  memory_.clear();
  return std::make_unique<ByteReader>(std::make_unique<SpilledBytes>(file_.get()), std::move(name),
                                      spilled_, options);
}

std::string_view Spool::view() {
  if (spilled_ == 0) return memory_;
  spill(memory_);
  memory_.clear();
  void* const start = ::mmap(nullptr, spilled_, PROT_READ, MAP_SHARED, file_.get(), 0);
  if (start == MAP_FAILED) throw Error::from_errno(errno, "map a temporary file", spool_folder());
  mapping_ = {static_cast<char*>(start), Unmap{spilled_}};
  return {mapping_.get(), spilled_};
}

MappedBytes Spool::mapped(const std::stop_token& stop) {
  return {view(), spilled_ != 0 ? MappedBytes::Backing::file : MappedBytes::Backing::memory, stop};
}

void Spool::Unmap::operator()(char* start) const { ::munmap(start, size); }

}  // namespace rdbkit
