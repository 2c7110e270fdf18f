#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <string_view>

#include "libcore/base/byte_sink.hpp"
#include "libcore/base/bytes.hpp"

namespace rdbkit {

/// Gathers small writes in front of a sink. Nothing is flushed on destruction.
class ByteWriter final : public ByteSink {
 public:
  static constexpr std::size_t capacity = 128 * kib;

  explicit ByteWriter(ByteSink& sink) : sink_(&sink) {}

  void write(std::string_view bytes) override {
    if (bytes.size() > capacity - used_) return write_through(bytes);
    if (!bytes.empty()) std::memcpy(buffer_.get() + used_, bytes.data(), bytes.size());
    used_ += bytes.size();
  }

  template <class T>
  void write_le(T value) {
    store_le(reserve(sizeof value), value);
    advance(sizeof value);
  }

  /// Room for `size` bytes, at most `capacity`. advance() then says how many were filled.
  char* reserve(std::size_t size) {
    if (size > capacity - used_) flush();
    return buffer_.get() + used_;
  }
  void advance(std::size_t size) { used_ += size; }

  void flush() {
    if (used_ != 0) sink_->write({buffer_.get(), used_});
    flushed_ += used_;
    used_ = 0;
  }

  /// Bytes written so far, flushed or not.
  std::uint64_t offset() const { return flushed_ + used_; }

 private:
  void write_through(std::string_view bytes) {
    flush();
    sink_->write(bytes);
    flushed_ += bytes.size();
  }

  ByteSink* sink_;
  std::unique_ptr<char[]> buffer_{new char[capacity]};
  std::size_t used_ = 0;
  std::uint64_t flushed_ = 0;
};

}  // namespace rdbkit
