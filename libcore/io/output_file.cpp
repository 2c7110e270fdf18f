#include "libcore/io/output_file.hpp"

#include <sys/stat.h>

#include <cerrno>

#include "libcore/base/descriptor.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/base/output_paths.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/io/destination.hpp"
#include "libcore/io/write_behind.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

class StandardOutput final : public WritableFile {
 public:
  void write(std::string_view bytes) override { write_fully(STDOUT_FILENO, bytes, name_); }
  void sync() override {}
  void truncate(std::uint64_t /*size*/) override {
    throw Error::from_errno(ESPIPE, "truncate", name_);
  }
  void close() override {}

 private:
  std::string name_ = "standard output";
};

std::optional<struct stat> status_of(const std::filesystem::path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return std::nullopt;
  return status;
}

/// Such a name may lead to a regular file that the shell has opened. Renaming a new file over that
/// one would leave the shell with the old file, so it is written directly.
bool names_a_descriptor(const std::filesystem::path& path) {
  return path == "/dev/stderr" || path.parent_path() == "/dev/fd";
}

enum class OutputKind { file, directory };

/// Checks that `path` may be written, and returns the access that the result should have.
FileAccess claim_destination(const std::filesystem::path& path, const OutputOptions& options,
                             OutputKind kind) {
  const bool directory = kind == OutputKind::directory;
  const auto existing = status_of(path);
  if (!existing) return options.access;
  if (S_ISDIR(existing->st_mode) != directory) {
    throw Error{ErrorKind::usage, directory ? "it exists and is no directory" : "it is a directory"}
        .in_file(path);
  }
  if (!options.replace) {
    throw Error{ErrorKind::usage, "it exists already"}.in_file(path).with_advice(
        phrase("{} replaces it", Remedy::replace));
  }
  check_can_publish(path);
  // The result grants only the permissions that both the old destination and the source grant.
  const std::uint32_t source_allows = options.access.mode | S_IRWXU | (directory ? 0011U : 0U);
  return {existing->st_mode & 0777U & source_allows, existing->st_uid, existing->st_gid};
}

/// Runs a step, and blames its failure on the destination instead of a temporary name.
template <class Step>
void on_behalf_of(const std::filesystem::path& destination, Step step) {
  try {
    step();
  } catch (const Error& failure) {
    if (!is_temporary_path(failure.file())) throw;
    throw Error{failure.kind(), failure.cause()}.in_file(destination);
  }
}

}  // namespace

OutputFile::OutputFile(FileSystem& files, const std::filesystem::path& path,
                       const OutputOptions& options)
    : files_(&files), path_(path), replace_(options.replace) {
  const auto existing = status_of(path);
  if (path == "-" || path == "/dev/stdout") {
    file_ = std::make_unique<StandardOutput>();
  } else if (names_a_descriptor(path) ||
             (existing && (S_ISFIFO(existing->st_mode) || S_ISCHR(existing->st_mode)))) {
    file_ = files.append(path);
  } else {
    if (existing && S_ISBLK(existing->st_mode)) throw Error::from_errno(EINVAL, "replace", path);
    if (!path.has_filename()) {
      throw Error{ErrorKind::usage, "it names a directory, and the result is a file"}.in_file(path);
    }
    path_ = real_destination(path);
    const FileAccess access = claim_destination(path_, options, OutputKind::file);
    temporary_ = std::make_unique<TemporaryPath>(files, path_);
    on_behalf_of(path_, [&] { file_ = files.create(temporary_->path(), access); });
  }
  write_behind_ = std::make_unique<WriteBehind>(*file_, compression_of_name(path), options.executor,
                                                temporary_ ? Waits::never : Waits::maybe);
}

OutputFile::~OutputFile() = default;

void OutputFile::write(std::string_view bytes) {
  on_behalf_of(path_, [&] { write_behind_->write(bytes); });
  size_ += bytes.size();
}

void OutputFile::finish() {
  if (!write_behind_) return;
  on_behalf_of(path_, [&] {
    write_behind_->finish();
    file_->sync();
    file_->close();
  });
  write_behind_.reset();
}

void OutputFile::commit() {
  finish();
  if (!temporary_) return;
  files_->rename(temporary_->path(), path_, replace_);
  files_->sync_directory(path_.parent_path());
}

OutputDirectory::OutputDirectory(FileSystem& files, const std::filesystem::path& path,
                                 const OutputOptions& options)
    : files_(&files),
      path_(real_destination(path)),
      replace_(options.replace),
      temporary_(files, path_) {
  const FileAccess access = claim_destination(path_, options, OutputKind::directory);
  on_behalf_of(path_, [&] { files.create_directory(temporary_.path(), access); });
}

void OutputDirectory::commit() {
  files_->sync_directory(temporary_.path());
  if (!replace_ || !status_of(path_)) {
    files_->rename(temporary_.path(), path_, /*replace=*/false);
    files_->sync_directory(path_.parent_path());
    return;
  }
  // The exchange leaves the old content under the temporary name, which `temporary_` removes.
  files_->exchange(temporary_.path(), path_);
  try {
    files_->sync_directory(path_.parent_path());
  } catch (const Error&) {
    // A power cut could still undo the exchange, so the old content must not be removed.
    files_->exchange(temporary_.path(), path_);
    throw;
  }
}

}  // namespace rdbkit
