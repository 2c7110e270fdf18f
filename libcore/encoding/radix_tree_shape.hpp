#pragma once

#include <array>
#include <cstdint>

#include "libcore/encoding/stream_id.hpp"

namespace rdbkit {

/// The size of one or more radix trees.
struct RadixTreeSize {
  std::uint64_t keys = 0;
  /// What XINFO STREAM calls radix-tree-nodes.
  std::uint64_t nodes = 0;
  /// The bytes that the nodes ask for, and get with an allocator quantum of 8 and of 16.
  std::uint64_t requested_bytes = 0;
  std::array<std::uint64_t, 2> allocated_bytes{};

  RadixTreeSize& operator+=(const RadixTreeSize& other);
};

/// Measures the radix tree that a server builds over stream ids, without building it.
///
/// The tree has a node for each id, for each byte at which it branches, and for each run of bytes
/// between those. Ids ascend, so only the path to the last one can still change.
class RadixTreeShape {
 public:
  /// For a tree whose keys are only the first half of each id, as a time series has.
  static RadixTreeShape of_times() {
    RadixTreeShape shape;
    shape.key_bytes_ = sizeof(StreamId::ms);
    return shape;
  }

  /// An id that does not ascend makes the result approximate.
  void add(StreamId id);

  RadixTreeSize size() const;
  std::uint64_t keys() const { return finished_.keys; }
  std::uint64_t nodes() const { return size().nodes; }

 private:
  /// Adds to `size` the nodes on the last id's path from byte `depth` down.
  void count_path(unsigned depth, RadixTreeSize& size) const;

  RadixTreeSize finished_;
  StreamId last_;
  /// For each byte of the last id, the branches that leave its path there.
  std::array<std::uint8_t, StreamId::raw_size> siblings_{};
  unsigned key_bytes_ = StreamId::raw_size;
};

}  // namespace rdbkit
