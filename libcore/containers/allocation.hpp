#pragma once

#include <cstddef>
#include <cstdlib>
#include <new>

#include "libcore/base/size_class.hpp"

namespace rdbkit {

/// What jemalloc sets aside for a request of `size` bytes. The engine counts memory in these
/// classes under any allocator, so that its figures and its evictions are the same everywhere.
constexpr std::size_t allocation_size(std::size_t size) {
  return size == 0 ? 0 : size_class(size, 16);
}

/// malloc, calloc and realloc that throw std::bad_alloc. `size` must not be 0.
inline void* allocate(std::size_t size) {
  void* block = std::malloc(size);
  if (block == nullptr) throw std::bad_alloc{};
  return block;
}
inline void* allocate_zeroed(std::size_t size) {
  void* block = std::calloc(1, size);
  if (block == nullptr) throw std::bad_alloc{};
  return block;
}
inline void* reallocate(void* block, std::size_t size) {
  void* moved = std::realloc(block, size);
  if (moved == nullptr) throw std::bad_alloc{};
  return moved;
}

/// Releases a block from the functions above: a deleter for std::unique_ptr and HashTable.
struct FreeBlock {
  void operator()(void* block) const noexcept { std::free(block); }
};

}  // namespace rdbkit
