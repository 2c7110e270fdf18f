#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string_view>

#include "libcore/base/byte_sink.hpp"
#include "libcore/base/compression.hpp"
#include "libcore/io/temporary_path.hpp"
#include "rdbkit/file_system.hpp"

namespace rdbkit {

class Executor;
class WriteBehind;

struct OutputOptions {
  /// If false, an existing destination is a usage error. A destination that is replaced keeps its
  /// owner, and keeps its mode as far as `access` and the umask allow.
  bool replace = false;
  FileAccess access;
  /// Compresses and writes while the caller goes on. If null, the caller does that itself.
  Executor* executor = nullptr;
};

/// A file that appears whole or not at all: nothing changes at `path` until commit().
///
/// The name's extension chooses the compression. "-" is standard output; it, a named pipe and a
/// device are written directly. Compressing and writing may happen on another thread, so a
/// failure may surface in a later write() or in commit().
class OutputFile final : public ByteSink {
 public:
  OutputFile(FileSystem& files, const std::filesystem::path& path, const OutputOptions& options);
  ~OutputFile() override;

  void write(std::string_view bytes) override;
  /// Bytes written so far, before compression.
  std::uint64_t size() const { return size_; }

  /// Flushes, syncs and closes without publishing, so that several outputs can all be complete
  /// before the first appears. commit() does it if the caller has not.
  void finish();
  void commit();

 private:
  FileSystem* files_;
  std::filesystem::path path_;
  bool replace_;
  std::unique_ptr<TemporaryPath> temporary_;
  std::unique_ptr<WritableFile> file_;
  std::unique_ptr<WriteBehind> write_behind_;
  std::uint64_t size_ = 0;
};

/// A directory that appears whole or not at all. Fill staging_path() with OutputFiles, then
/// commit(). Replacing removes everything that the old directory held: check its content first.
class OutputDirectory {
 public:
  OutputDirectory(FileSystem& files, const std::filesystem::path& path,
                  const OutputOptions& options);

  const std::filesystem::path& staging_path() const { return temporary_.path(); }
  void commit();

 private:
  FileSystem* files_;
  std::filesystem::path path_;
  bool replace_;
  TemporaryPath temporary_;
};

}  // namespace rdbkit
