#include "libcore/io/input_file.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "libcore/base/bytes.hpp"
#include "libcore/base/limits.hpp"
#include "libcore/base/utf16.hpp"
#include "libcore/io/decompressor.hpp"
#include "libcore/io/file_kind.hpp"
#include "libcore/io/salvaged_content.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t bytes_that_tell_a_compression = 10;

/// An input's bytes as they are stored. It counts them as progress, and can show the first few
/// before they are read.
class StoredBytes final : public ByteSource {
 public:
  StoredBytes(std::unique_ptr<ByteSource> source, ProgressMeter* progress,
              std::atomic<std::uint64_t>& count)
      : source_(std::move(source)), progress_(progress), count_(&count) {}

  /// The first bytes, which read() will yield again.
  std::string_view sniff(std::size_t wanted = bytes_that_tell_a_compression) {
    while (sniffed_.size() < wanted) {
      const std::size_t kept = sniffed_.size();
      sniffed_.resize(std::min<std::size_t>(wanted, kept + 64 * kib));
      sniffed_.resize(kept + read_and_count(std::span{sniffed_}.subspan(kept)));
      if (sniffed_.size() == kept) break;
    }
    return sniffed_;
  }

  std::size_t read(std::span<char> buffer) override {
    if (sniffed_.empty()) return read_and_count(buffer);
    const std::size_t size = sniffed_.copy(buffer.data(), buffer.size());
    sniffed_.erase(0, size);
    return size;
  }

  bool may_wait() const override { return source_->may_wait(); }
  void cancel() override { source_->cancel(); }

 private:
  std::size_t read_and_count(std::span<char> buffer) {
    const std::size_t size = source_->read(buffer);
    *count_ += size;
    if (progress_ != nullptr && size != 0) progress_->advance(size);
    return size;
  }

  std::unique_ptr<ByteSource> source_;
  ProgressMeter* progress_;
  std::atomic<std::uint64_t>* count_;
  std::string sniffed_;
};

/// zstd and LZ4 share their skippable frames, so the first other frame tells which it is.
Compression sniff_compression(StoredBytes& bytes) {
  constexpr std::size_t header_size = 8;
  constexpr std::size_t most_skipped = 4 * mib;
  const Compression announced = compression_of_content(bytes.sniff());
  for (std::size_t at = 0; at <= most_skipped;) {
    std::string_view frame = bytes.sniff(at + bytes_that_tell_a_compression);
    frame.remove_prefix(std::min(at, frame.size()));
    if (compression_of_content(frame) == Compression::lz4) return Compression::lz4;
    if (frame.size() < header_size || !starts_skippable_frame(frame)) break;
    at += header_size + load_le<std::uint32_t>(&frame[4]);
  }
  return announced;
}

}  // namespace

InputFile::InputFile(std::shared_ptr<const Input> input, const InputOptions& options)
    : input_(std::move(input)),
      options_(options),
      facts_{.name = input_->name(),
             .size = input_->size(),
             .modified = input_->modified(),
             .access = input_->access()} {
  if (options.progress != nullptr) options.progress->expect(facts_.size.value_or(0));
  auto raw = std::make_unique<StoredBytes>(input_->read_from(0, options.reading.stop),
                                           options.progress, *stored_bytes_read_);
  facts_.compression = sniff_compression(*raw);
  if (options.on_damage == OnDamage::salvage) {
    // If the first bytes are damaged, only the name can tell the compression.
    if (facts_.compression == Compression::none && !starts_like_plain_data(raw->sniff())) {
      facts_.compression = compression_of_name(facts_.name);
    }
    if (facts_.compression != Compression::none) {
      try {
        auto content =
            salvaged_content(*raw, facts_.compression, *input_, *report_, options.reading.stop);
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
      decompressed(std::move(raw), facts_.compression, *input_, *report_), facts_.name,
      facts_.compression == Compression::none ? facts_.size : std::nullopt, options.reading);
}

std::string read_text_file(const std::filesystem::path& path, const ByteReaderOptions& options) {
  InputFile file{path, {.reading = options}};
  return read_text_file(file);
}

std::string read_text_file(InputFile& file) {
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
