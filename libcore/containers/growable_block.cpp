#include "libcore/containers/growable_block.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <new>

#include "libcore/containers/allocation.hpp"

namespace rdbkit {
namespace {

bool is_mapped(std::size_t size) { return size >= GrowableBlock::smallest_mapped; }

void* checked_mapping(void* start) {
  if (start == MAP_FAILED) throw std::bad_alloc{};
  return start;
}

void* acquire_block(std::size_t size) {
  if (!is_mapped(size)) return allocate(size);
  return checked_mapping(
      ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
}

}  // namespace

void GrowableBlock::resize(std::size_t size) {
  void* moved = nullptr;
  if (is_mapped(size_) != is_mapped(size)) {
    moved = acquire_block(size);
    std::copy_n(data_, std::min(size_, size), static_cast<char*>(moved));
    release();
  } else if (is_mapped(size)) {
    moved = checked_mapping(::mremap(data_, size_, size, MREMAP_MAYMOVE));
  } else {
    moved = reallocate(data_, size);
  }
  data_ = static_cast<char*>(moved);
  size_ = size;
}

void GrowableBlock::release() noexcept {
  if (is_mapped(size_)) {
    ::munmap(data_, size_);
  } else {
    FreeBlock{}(data_);
  }
}

}  // namespace rdbkit
