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

  /// Makes a read() that waits in another thread give up, and later ones too.
  virtual void cancel() {}
};

}  // namespace rdbkit
