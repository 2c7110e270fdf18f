#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "libcore/base/compression.hpp"
#include "libcore/base/progress_meter.hpp"
#include "libcore/io/byte_reader.hpp"
#include "libcore/io/compression_report.hpp"
#include "libcore/io/input.hpp"
#include "rdbkit/clock.hpp"
#include "rdbkit/file_system.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit {

/// What is known about a file before parsing it.
struct FileFacts {
  std::string name;  ///< The path as given, or "standard input".
  Compression compression = Compression::none;
  std::optional<std::uint64_t> size;  ///< On disk. Unknown for a pipe, which can be read only once.
  std::optional<UnixMs> modified;
  FileAccess access;  ///< For outputs made from this file.
};

/// What reading a compressed file does about damage to its compression.
enum class OnDamage { fail, salvage };

struct InputOptions {
  ByteReaderOptions reading;
  /// Counts the file's bytes as they are read. May be null.
  ProgressMeter* progress = nullptr;
  OnDamage on_damage = OnDamage::fail;
  /// Damage to the archive around the file, which a salvage must report with the file's own.
  std::optional<LostRange> outer_damage{};
};

/// The content of an Input, read from its start and decompressed as its first bytes tell.
class InputFile {
 public:
  /// Several InputFiles may share an Input that has random access.
  explicit InputFile(std::shared_ptr<const Input> input, const InputOptions& options = {});
  explicit InputFile(const std::filesystem::path& path, const InputOptions& options = {})
      : InputFile(open_input(path), options) {}

  const std::shared_ptr<const Input>& input() const { return input_; }
  const InputOptions& options() const { return options_; }
  const FileFacts& facts() const { return facts_; }
  ByteReader& reader() { return *reader_; }
  /// Under a salvage it is complete from the start. Otherwise, ask only once reader() has ended.
  const CompressionReport& compression_report() const { return *report_; }

  /// Whether any part of the content can be read without reading what comes before it.
  bool can_seek() const {
    return input_->has_random_access() && facts_.compression == Compression::none;
  }
  /// How many of the input's bytes have been taken, also by reading ahead.
  std::uint64_t stored_bytes_read() const { return *stored_bytes_read_; }
  /// Whether it is a VCS container, perhaps inside another compression. Ask only once reader() has
  /// yielded a byte.
  bool is_vcs() const { return facts_.compression == Compression::vcs || report_->holds_vcs; }

  /// Reads the content again from its start, and leaves reader() where it is. The second look does
  /// not count as progress, and does not salvage. The input must have random access.
  InputFile second_look() const { return InputFile{input_, {.reading = options_.reading}}; }

 private:
  std::shared_ptr<const Input> input_;
  InputOptions options_;
  FileFacts facts_;
  std::unique_ptr<CompressionReport> report_ = std::make_unique<CompressionReport>();
  std::unique_ptr<std::atomic<std::uint64_t>> stored_bytes_read_ =
      std::make_unique<std::atomic<std::uint64_t>>(0);
  std::unique_ptr<ByteReader> reader_;
};

/// The content of a small text file such as a configuration or a manifest, as UTF-8 without a
/// byte-order mark. Throws Error for a file that is too large to be one.
std::string read_text_file(InputFile& file);
std::string read_text_file(const std::filesystem::path& path,
                           const ByteReaderOptions& options = {});

}  // namespace rdbkit
