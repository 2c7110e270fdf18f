#include "libcore/profile/free_effort.hpp"

#include <array>
#include <bit>

namespace rdbkit {
namespace {

/// The first of the 16 big-endian bytes in which two ids differ, or the last if none does.
unsigned first_differing_byte(StreamId left, StreamId right) {
  const int bit = left.ms != right.ms ? std::countl_zero(left.ms ^ right.ms)
                                      : 64 + std::countl_zero((left.sequence ^ right.sequence) | 1);
  return static_cast<unsigned>(bit) / 8;
}

}  // namespace

std::string_view name_of(Encoding encoding) {
  static constexpr auto names = std::to_array<std::string_view>(
      {"raw", "embstr", "int", "ziplist", "listpack", "listpackex", "intset", "quicklist",
       "linkedlist", "zipmap", "hashtable", "skiplist", "stream", "sliced-array"});
  return names.at(static_cast<std::size_t>(encoding));
}

// The tree has a node for each leaf, for each byte at which it branches, and for each run of
// bytes between those. Ids ascend, so a new one can change only the path to the last.
void RadixTreeShape::add(StreamId id) {
  if (keys_++ == 0) {
    nodes_ = 2;
    last_ = id;
    return;
  }
  const unsigned fork = first_differing_byte(last_, id);
  const unsigned last_byte = StreamId::raw_size - 1;
  nodes_ += fork < last_byte ? 2 : 1;

  const std::uint32_t bit = 1U << fork;
  if ((branches_ & bit) == 0) {
    // The branch replaces the run that it falls into, of which a part may remain on either side.
    const bool run_above = fork > 0 && (branches_ & (bit >> 1)) == 0;
    const bool run_below = fork < last_byte && (branches_ & (bit << 1)) == 0;
    nodes_ += (run_above ? 1U : 0U) + (run_below ? 1U : 0U);
  }
  branches_ = (branches_ & (bit - 1)) | bit;
  last_ = id;
}

std::uint64_t RadixTreeShape::nodes() const { return keys_ == 0 ? 1 : nodes_; }

}  // namespace rdbkit
