#pragma once

#include <cstddef>
#include <span>

namespace rdbkit {

/// Yields bytes in order. A failure throws Error.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  /// Fills a prefix of `buffer` and returns its size, which is 0 only at the end.
  virtual std::size_t read(std::span<char> buffer) = 0;

  /// Whether read() may wait for another process, as on a pipe.
  virtual bool may_wait() const { return false; }
  /// Makes a read() that is waiting in another thread return 0. Later reads return 0 too.
  virtual void cancel() {}
};

}  // namespace rdbkit
