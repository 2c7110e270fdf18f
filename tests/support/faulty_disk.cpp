#include "tests/support/faulty_disk.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cerrno>

#include "rdbkit/error.hpp"

namespace rdbkit::test {
namespace {

std::filesystem::path path_behind(const Descriptor& descriptor) {
  return "/proc/self/fd/" + std::to_string(descriptor.get());
}

}  // namespace

class FaultyDisk::File final : public WritableFile {
 public:
  File(FaultyDisk& disk, std::unique_ptr<WritableFile> real, Path path, std::size_t index)
      : disk_(&disk), real_(std::move(real)), path_(std::move(path)), index_(index) {}

  void write(std::string_view bytes) override {
    const auto lock = disk_->begin_operation(path_);
    const std::string_view fitting =
        bytes.substr(0, disk_->fault_.capacity - disk_->bytes_written_);
    real_->write(fitting);
    disk_->bytes_written_ += fitting.size();
    if (fitting.size() < bytes.size()) throw Error::from_errno(ENOSPC, "write", path_);
  }

  void sync() override {
    const auto lock = disk_->begin_operation(path_);
    FileState& state = disk_->files_[index_];
    state.synced_size = std::filesystem::file_size(path_behind(state.descriptor));
  }

  void truncate(std::uint64_t size) override {
    const auto lock = disk_->begin_operation(path_);
    real_->truncate(size);
    disk_->files_[index_].synced_size = std::min(disk_->files_[index_].synced_size, size);
  }

  void close() override {
    const auto lock = disk_->begin_operation(path_);
    real_->close();
  }

 private:
  FaultyDisk* disk_;
  std::unique_ptr<WritableFile> real_;
  Path path_;
  std::size_t index_;
};

std::unique_lock<std::mutex> FaultyDisk::begin_operation(const Path& path) {
  std::unique_lock lock{mutex_};
  const std::uint64_t number = operations_++;
  if (number == fault_.operation || (fault_.cuts_power && number > fault_.operation)) {
    throw Error::from_errno(EIO, "use the disk", path);
  }
  return lock;
}

std::unique_ptr<WritableFile> FaultyDisk::watch(std::unique_ptr<WritableFile> file,
                                                const Path& path) {
  const auto known = std::find_if(files_.begin(), files_.end(), [&path](const FileState& state) {
    return std::filesystem::equivalent(path_behind(state.descriptor), path);
  });
  const auto index = static_cast<std::size_t>(known - files_.begin());
  if (known == files_.end()) {
    files_.push_back({Descriptor{::open(path.c_str(), O_PATH)}, std::filesystem::file_size(path)});
  }
  return std::make_unique<File>(*this, std::move(file), path, index);
}

void FaultyDisk::record(const Path& path, std::function<void(const Path&)> undo) {
  unsynced_names_.push_back(
      {Descriptor{::open(path.parent_path().c_str(), O_PATH)}, std::move(undo)});
}

void FaultyDisk::set_aside(const Path& path) {
  if (!std::filesystem::exists(path)) return;
  const Path kept = removed_ / std::to_string(removals_++);
  real_.rename(path, kept, false);
  record(path,
         [this, path, kept](const Path& in) { real_.rename(kept, in / path.filename(), true); });
}

std::unique_ptr<WritableFile> FaultyDisk::create(const Path& path, const FileAccess& access) {
  const auto lock = begin_operation(path);
  auto file = watch(real_.create(path, access), path);
  record(path, [this, path](const Path& in) { real_.remove(in / path.filename()); });
  return file;
}

std::unique_ptr<WritableFile> FaultyDisk::append(const Path& path) {
  const auto lock = begin_operation(path);
  return watch(real_.append(path), path);
}

void FaultyDisk::create_directory(const Path& path, const FileAccess& access) {
  const auto lock = begin_operation(path);
  real_.create_directory(path, access);
  record(path, [this, path](const Path& in) { real_.remove(in / path.filename()); });
}

void FaultyDisk::rename(const Path& from, const Path& to, bool replace) {
  const auto lock = begin_operation(to);
  if (replace) set_aside(to);
  real_.rename(from, to, false);
  record(to, [this, from, to](const Path& in) {
    real_.rename(in / to.filename(), in / from.filename(), true);
  });
}

void FaultyDisk::exchange(const Path& first, const Path& second) {
  const auto lock = begin_operation(second);
  real_.exchange(first, second);
  record(second, [this, first, second](const Path& in) {
    real_.exchange(in / first.filename(), in / second.filename());
  });
}

void FaultyDisk::remove(const Path& path) {
  failed_removal_ |= operations_ == fault_.operation;
  const auto lock = begin_operation(path);
  set_aside(path);
}

void FaultyDisk::sync_directory(const Path& path) {
  const auto lock = begin_operation(path);
  std::erase_if(unsynced_names_, [&path](const NameChange& change) {
    return std::filesystem::equivalent(path_behind(change.directory), path);
  });
}

void FaultyDisk::forget_unsynced_data() {
  for (const FileState& file : files_) {
    std::filesystem::resize_file(path_behind(file.descriptor), file.synced_size);
  }
}

void FaultyDisk::forget_unsynced_names() {
  for (; !unsynced_names_.empty(); unsynced_names_.pop_back()) {
    unsynced_names_.back().undo(path_behind(unsynced_names_.back().directory));
  }
}

}  // namespace rdbkit::test
