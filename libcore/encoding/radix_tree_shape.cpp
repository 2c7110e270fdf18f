#include "libcore/encoding/radix_tree_shape.hpp"

#include <algorithm>
#include <bit>

#include "libcore/base/size_class.hpp"

namespace rdbkit {
namespace {

/// The first of the 16 big-endian bytes in which two ids differ, or the last if none does.
unsigned first_differing_byte(StreamId left, StreamId right) {
  const int bit = left.ms != right.ms ? std::countl_zero(left.ms ^ right.ms)
                                      : 64 + std::countl_zero((left.sequence ^ right.sequence) | 1);
  return static_cast<unsigned>(bit) / 8;
}

/// A node is a 4-byte header and its letters, padded to a word, and then its pointers.
void count_radix_node(unsigned letters, unsigned pointers, RadixTreeSize& size) {
  const std::uint64_t bytes = (4 + letters + 7) / 8 * 8 + 8 * pointers;
  ++size.nodes;
  size.requested_bytes += bytes;
  size.allocated_bytes[0] += size_class(bytes, 8);
  size.allocated_bytes[1] += size_class(bytes, 16);
}

}  // namespace

RadixTreeSize& RadixTreeSize::operator+=(const RadixTreeSize& other) {
  keys += other.keys;
  nodes += other.nodes;
  requested_bytes += other.requested_bytes;
  allocated_bytes[0] += other.allocated_bytes[0];
  allocated_bytes[1] += other.allocated_bytes[1];
  return *this;
}

void RadixTreeShape::add(StreamId id) {
  if (finished_.keys > 0) {
    const unsigned fork = first_differing_byte(last_, id);
    count_path(fork + 1, finished_);
    std::fill(siblings_.begin() + fork + 1, siblings_.end(), 0);
    ++siblings_[fork];
  }
  ++finished_.keys;
  last_ = id;
}

RadixTreeSize RadixTreeShape::size() const {
  RadixTreeSize size = finished_;
  if (size.keys == 0) {
    count_radix_node(0, 0, size);
  } else {
    count_path(0, size);
  }
  return size;
}

void RadixTreeShape::count_path(unsigned depth, RadixTreeSize& size) const {
  unsigned run = 0;
  for (; depth < key_bytes_; ++depth) {
    if (siblings_[depth] == 0) {
      ++run;
      continue;
    }
    if (run > 0) count_radix_node(run, 1, size);
    run = 0;
    count_radix_node(siblings_[depth] + 1U, siblings_[depth] + 1U, size);
  }
  if (run > 0) count_radix_node(run, 1, size);
  count_radix_node(0, 1, size);
}

}  // namespace rdbkit
