#pragma once

#include <cstddef>

#include "libcore/base/bytes.hpp"

namespace rdbkit {

/// A block that keeps its bytes when it is resized. A huge one is a mapping of its own, which the
/// system moves without copying: realloc() would need the memory twice over.
class GrowableBlock {
 public:
  static constexpr std::size_t smallest_mapped = 16 * mib;

  GrowableBlock() = default;
  GrowableBlock(const GrowableBlock&) = delete;
  GrowableBlock& operator=(const GrowableBlock&) = delete;
  ~GrowableBlock() { release(); }

  /// Null until the first resize().
  char* data() const { return data_; }
  std::size_t size() const { return size_; }

  /// `size` must not be 0. If this throws std::bad_alloc, the block is as it was.
  void resize(std::size_t size);

 private:
  void release() noexcept;

  char* data_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace rdbkit
