#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/byte_sink.hpp"
#include "libcore/base/bytes.hpp"
#include "libcore/io/byte_source.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

class Executor;
class ReadAhead;

/// What a reader borrows from its job.
struct ByteReaderOptions {
  /// Reads ahead of the parser. If null, the parser's thread does all the reading.
  Executor* executor = nullptr;
  /// Once a stop is requested, the reader throws Cancelled when it needs more bytes.
  std::stop_token stop;
};

/// The cursor that parsers read through. It knows its file and offset, so its errors name both.
///
/// A view that it returns is valid until the next call that is not const. Reading past the end
/// throws Error with kind `damaged`. A huge length in a damaged file allocates nothing, because
/// buffers grow only as bytes arrive.
class ByteReader {
 public:
  /// Reads `bytes` in place, counting offsets from `first_offset`.
  explicit ByteReader(std::string_view bytes, std::string name = {},
                      std::uint64_t first_offset = 0);
  /// Reads `source` in blocks. `size` is its length, where known.
  ByteReader(std::unique_ptr<ByteSource> source, std::string name,
             std::optional<std::uint64_t> size, ByteReaderOptions options);
  ByteReader(const ByteReader&) = delete;
  ByteReader& operator=(const ByteReader&) = delete;
  ~ByteReader();

  const std::string& name() const { return name_; }
  const ByteReaderOptions& options() const { return options_; }
  std::uint64_t offset() const { return end_offset_ - available(); }
  /// The bytes left, where the length is known in advance.
  std::optional<std::uint64_t> remaining() const;
  /// Whether a read has failed because the input ended.
  bool ran_out() const { return ran_out_; }

  /// The bytes at hand, possibly none, for parsers that scan. Follow with skip().
  std::string_view window() const { return {next_, available()}; }
  /// A window of at least `size` bytes, or all that is left. Consumes nothing.
  std::string_view peek(std::size_t size) {
    if (available() < size) extend(size);
    return window();
  }
  bool at_end() { return peek(1).empty(); }

  std::string_view take(std::size_t size) {
    if (available() < size) require(size);
    next_ += size;
    return {next_ - size, size};
  }
  std::uint8_t take_byte() { return byte_at(take(1).data()); }
  template <class T>
  T take_le() {
    return load_le<T>(take(sizeof(T)).data());
  }
  /// Between one and `size` bytes, without copying. `size` must not be 0.
  std::string_view take_some(std::uint64_t size) {
    if (available() == 0) require(1);
    return take(std::min<std::uint64_t>(size, available()));
  }
  void skip(std::uint64_t size) {
    if (available() < size) return skip_across_windows(size);
    next_ += size;
  }

  /// Steps back over bytes that were consumed from the current window.
  void unread(std::size_t size) { next_ -= size; }

  /// Runs `parse`, and sends every byte that it consumes to `sink`. Calls may nest: an outer
  /// sink gets the bytes of the inner call too.
  template <class Parse>
  void copy_while(ByteSink& sink, Parse parse) {
    flush_copy();
    copy_sinks_.push_back(&sink);
    copy_from_ = next_;
    try {
      parse();
      flush_copy();
    } catch (...) {
      copy_sinks_.pop_back();
      throw;
    }
    copy_sinks_.pop_back();
  }

  /// Whether the last eight bytes consumed are the CRC-64 of all the bytes before them.
  bool ends_in_valid_checksum() const;

  /// An error that names this file and the current offset.
  Error error(ErrorKind kind, std::string cause) const;

 private:
  std::size_t available() const { return static_cast<std::size_t>(end_ - next_); }
  void extend(std::size_t size);
  void require(std::size_t size);
  void skip_across_windows(std::uint64_t size);
  [[noreturn]] void fail_at_end(std::uint64_t start, std::uint64_t wanted, std::uint64_t end);
  void flush_copy();

  const char* next_ = nullptr;
  const char* end_ = nullptr;
  std::uint64_t end_offset_ = 0;
  std::string name_;
  std::optional<std::uint64_t> size_;
  bool ran_out_ = false;
  std::string_view memory_;
  ByteReaderOptions options_;
  std::unique_ptr<ReadAhead> read_ahead_;
  std::vector<ByteSink*> copy_sinks_;
  const char* copy_from_ = nullptr;
};

}  // namespace rdbkit
