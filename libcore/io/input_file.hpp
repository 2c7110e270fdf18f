#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "libcore/base/compression.hpp"
#include "libcore/base/progress_meter.hpp"
#include "libcore/io/byte_reader.hpp"
#include "libcore/io/compression_report.hpp"
#include "rdbkit/clock.hpp"
#include "rdbkit/file_system.hpp"

namespace rdbkit {

/// What is known about a file before parsing it.
struct FileFacts {
  std::string name;  ///< The path as given, or "standard input".
  Compression compression = Compression::none;
  std::optional<std::uint64_t> size;  ///< On disk. Unknown for a pipe, which cannot be reopened.
  std::optional<UnixMs> modified;
  FileAccess access;  ///< For outputs made from this file.
};

/// What reading a compressed file does about damage to its compression.
enum class OnDamage { fail, salvage };

struct InputOptions {
  ReadOptions reading;
  /// Counts the file's bytes as they are read. May be null.
  ProgressMeter* progress = nullptr;
  OnDamage on_damage = OnDamage::fail;
};

/// A file, named pipe or standard input ("-"), decompressed according to its content.
///
/// A regular file is read up to the size that it had when opened, so a server that appends to it
/// meanwhile changes nothing. One that shrinks gives a system error.
class InputFile {
 public:
  explicit InputFile(const std::filesystem::path& path, const InputOptions& options = {});

  const FileFacts& facts() const { return facts_; }
  ByteReader& reader() { return *reader_; }
  /// Under a salvage it is complete from the start. Otherwise, ask only once reader() has ended.
  const CompressionReport& compression_report() const { return *report_; }

 private:
  FileFacts facts_;
  std::unique_ptr<CompressionReport> report_ = std::make_unique<CompressionReport>();
  std::unique_ptr<ByteReader> reader_;
};

/// The content of a small text file such as a configuration or a manifest, as UTF-8 without a
/// byte-order mark. Throws Error for a file that is too large to be one.
std::string read_text_file(const std::filesystem::path& path);

}  // namespace rdbkit
