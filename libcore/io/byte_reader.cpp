#include "libcore/io/byte_reader.hpp"

#include <fmt/core.h>

#include "libcore/base/stop.hpp"
#include "libcore/io/crc64.hpp"
#include "libcore/io/read_ahead.hpp"

namespace rdbkit {

ByteReader::ByteReader(std::string_view bytes, std::string name, std::uint64_t first_offset)
    : next_(bytes.data()),
      end_(bytes.data() + bytes.size()),
      end_offset_(first_offset + bytes.size()),
      name_(std::move(name)),
      size_(end_offset_),
      memory_(bytes) {}

ByteReader::ByteReader(std::unique_ptr<ByteSource> source, std::string name,
                       std::optional<std::uint64_t> size, ByteReaderOptions options)
    : name_(std::move(name)),
      size_(size),
      options_(std::move(options)),
      read_ahead_(std::make_unique<ReadAhead>(std::move(source), options_.executor)) {}

ByteReader::~ByteReader() = default;

std::optional<std::uint64_t> ByteReader::remaining() const {
  if (!size_) return std::nullopt;
  return *size_ - offset();
}

void ByteReader::extend(std::size_t size) {
  if (!read_ahead_) return;
  flush_copy();
  while (available() < size) {
    throw_if_stopped(options_.stop);
    std::string_view wider;
    try {
      wider = read_ahead_->next_window(window());
    } catch (Error& failure) {
      failure.in_file(name_).at_offset(end_offset_);
      throw;
    }
    if (wider.size() == available()) return;
    end_offset_ += wider.size() - available();
    copy_from_ = next_ = wider.data();
    end_ = wider.data() + wider.size();
  }
}

void ByteReader::require(std::size_t size) {
  if (size_ && size > *size_ - offset()) fail_at_end(offset(), size, *size_);
  extend(size);
  if (available() < size) fail_at_end(offset(), size, end_offset_);
}

void ByteReader::skip_across_windows(std::uint64_t size) {
  const std::uint64_t start = offset();
  if (size_ && size > *size_ - start) fail_at_end(start, size, *size_);
  std::uint64_t left = size;
  while (left > available()) {
    left -= available();
    next_ = end_;
    extend(1);
    if (available() == 0) fail_at_end(start, size, end_offset_);
  }
  next_ += left;
}

void ByteReader::fail_at_end(std::uint64_t start, std::uint64_t wanted, std::uint64_t end) {
  ran_out_ = true;
  const std::string cause =
      start == end ? "unexpected end of file: it is truncated"
                   : fmt::format(
                         "unexpected end of file: {} bytes are needed here and {} are left, so the "
                         "file is truncated or a length is damaged",
                         wanted, end - start);
  throw Error{ErrorKind::damaged, cause}.in_file(name_).at_offset(start);
}

void ByteReader::flush_copy() {
  if (copy_sinks_.empty() || copy_from_ == next_) return;
  const std::string_view consumed{copy_from_, static_cast<std::size_t>(next_ - copy_from_)};
  for (ByteSink* sink : copy_sinks_) sink->write(consumed);
  copy_from_ = next_;
}

bool ByteReader::ends_in_valid_checksum() const {
  // Bytes followed by their own CRC have a CRC of zero. ReadAhead knows only the CRC at the end of
  // the window. That equals the CRC of the unread bytes alone exactly if the CRC so far is zero.
  if (read_ahead_) return crc64(0, window()) == read_ahead_->crc();
  return crc64(0, memory_.substr(0, memory_.size() - available())) == 0;
}

Error ByteReader::error(ErrorKind kind, std::string cause) const {
  return Error{kind, std::move(cause)}.in_file(name_).at_offset(offset());
}

}  // namespace rdbkit
