#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "libcore/encoding/radix_tree_shape.hpp"
#include "libcore/flow/stream_parts.hpp"

namespace rdbkit {

/// A stream's measurements, apart from the sizes of its blocks.
class StreamShape {
 public:
  struct Sums {
    std::uint64_t groups = 0;
    std::uint64_t group_name_bytes = 0;
    /// The pending entries of the group whose name sorts first.
    std::uint64_t first_group_pending = 0;
    std::uint64_t consumers = 0;
    std::uint64_t consumer_name_bytes = 0;
    std::uint64_t producers = 0;
    std::uint64_t idempotent_ids = 0;
    std::uint64_t idempotent_id_bytes = 0;
    RadixTreeSize blocks;
    RadixTreeSize group_pending;
    RadixTreeSize largest_group_pending;
    RadixTreeSize consumer_pending;

    void add_group_pending(const RadixTreeSize& tree);
  };

  void clear();

  void add_block(StreamId base) { blocks_.add(base); }
  void add_group(std::string_view name);
  void add_pending(StreamId id);
  void add_consumer(std::string_view name);
  void add_consumer_pending(StreamId id) { consumer_pending_.add(id); }
  void add_idempotency(const StreamIdempotency& idempotency);

  Sums sums() const;

 private:
  /// Leaves out the three trees below, which are still growing.
  Sums finished_;
  RadixTreeShape blocks_;
  RadixTreeShape group_pending_;
  RadixTreeShape consumer_pending_;
  std::string first_group_name_;
  bool in_first_group_ = false;
};

}  // namespace rdbkit
