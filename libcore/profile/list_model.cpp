#include <algorithm>

#include "libcore/profile/loaded_value.hpp"
#include "libcore/profile/packed_size.hpp"

namespace rdbkit {
namespace {

/// Adds up the nodes of a quicklist.
class QuicklistModel {
 public:
  explicit QuicklistModel(const Profile& target)
      : heap_(target), limits_(&target.settings.limits), packed_(target.server) {}

  /// Nodes in a dump are taken over as they are, whatever the server's node size.
  void adopt_nodes(std::uint64_t bytes, std::uint64_t copies) {
    if (nodes_ == 0) head_bytes_ = bytes;
    tail_bytes_ = bytes;
    nodes_ += copies;
    node_bytes_ += bytes * copies;
    contents_ += heap_.packed(bytes) * copies;
  }
  void adopt_lone_elements(std::uint64_t length, std::uint64_t copies) {
    adopt_nodes(length, copies);
    has_lone_element_ = true;
  }

  /// A list that was saved element by element is rebuilt by appending.
  void append(const Part& element, std::uint64_t copies) {
    if (heap_.layout().unpacks_large_elements && element.first > limits_->list_node_bytes()) {
      end_node();
      adopt_lone_elements(element.first, copies);
      return;
    }
    const std::uint64_t entry = packed_.entry(element.first, element.first_range);
    while (copies > 0) {
      if (room_for(element.first, entry) == 0) end_node();
      const std::uint64_t taken =
          std::clamp<std::uint64_t>(room_for(element.first, entry), 1, copies);
      open_count_ += taken;
      open_bytes_ += taken * entry;
      copies -= taken;
    }
  }
  void end_node() {
    if (open_count_ > 0) adopt_nodes(packed_.empty() + open_bytes_, 1);
    open_count_ = open_bytes_ = 0;
  }

  /// Whether the list is one node, small enough to do without the quicklist around it.
  bool is_one_small_node(std::uint64_t elements) const {
    if (nodes_ != 1 || has_lone_element_) return false;
    return limits_->list_max_listpack_size < 0 ? node_bytes_ <= limits_->list_node_bytes()
                                               : elements <= limits_->list_node_entries();
  }

  LoadedValue as_listpack() const { return {Encoding::listpack, contents_}; }

  LoadedValue as_quicklist(std::uint64_t stored_bytes) const {
    const MemoryLayout& layout = heap_.layout();
    const Footprint memory = heap_.structure(layout.quicklist_header) +
                             heap_.structure(layout.quicklist_node) * nodes_ +
                             compressed_contents(stored_bytes);
    return {Encoding::quicklist, memory, free_effort(Encoding::quicklist, nodes_),
            node_freeing_ns * static_cast<double>(nodes_)};
  }

 private:
  std::uint64_t room_for(std::uint64_t length, std::uint64_t entry) const {
    const std::uint64_t needed = packed_.empty() + open_bytes_ + packed_.expected_entry(length);
    if (needed > limits_->list_node_bytes()) return 0;
    return std::min((limits_->list_node_bytes() - needed) / entry + 1,
                    limits_->list_node_entries() - open_count_);
  }

  /// Under `list-compress-depth` the inner nodes shrink about as much as they did in the dump.
  Footprint compressed_contents(std::uint64_t stored_bytes) const {
    constexpr std::uint64_t lzf_header = 8;
    const std::uint64_t plain_nodes = 2 * limits_->list_compress_depth;
    if (plain_nodes == 0 || nodes_ <= plain_nodes) return contents_;
    if (stored_bytes == 0 || stored_bytes >= node_bytes_) return contents_;
    const std::uint64_t inner_bytes = (node_bytes_ - head_bytes_ - tail_bytes_) / (nodes_ - 2);
    const double ratio = static_cast<double>(stored_bytes) / static_cast<double>(node_bytes_);
    const auto compressed = static_cast<std::uint64_t>(static_cast<double>(inner_bytes) * ratio);
    return heap_.packed(head_bytes_) + heap_.packed(tail_bytes_) +
           heap_.packed(inner_bytes) * (plain_nodes - 2) +
           heap_.packed(lzf_header + compressed) * (nodes_ - plain_nodes);
  }

  Heap heap_;
  const EncodingLimits* limits_;
  PackedSizes packed_;
  std::uint64_t nodes_ = 0;
  std::uint64_t node_bytes_ = 0;
  std::uint64_t head_bytes_ = 0;
  std::uint64_t tail_bytes_ = 0;
  Footprint contents_;
  bool has_lone_element_ = false;
  std::uint64_t open_count_ = 0;
  std::uint64_t open_bytes_ = 0;
};

}  // namespace

LoadedValue model_list(const Profile& target, const ValueShape& list) {
  const Features& features = target.server.features;
  const StoredEncoding stored = list.start().encoding;
  QuicklistModel quicklist{target};
  list.parts().for_each([&](const Part& part, std::uint64_t copies) {
    if (part.kind == Part::Kind::node) {
      quicklist.adopt_nodes(features.listpacks ? part.first : part.second, copies);
    } else if (stored == StoredEncoding::listpack_nodes) {
      quicklist.adopt_lone_elements(part.first, copies);
    } else {
      quicklist.append(part, copies);
    }
  });
  quicklist.end_node();

  // A list that was saved as one ziplist, before Redis 3.2, stays a quicklist however small.
  if (features.listpack_sets && stored != StoredEncoding::ziplist &&
      quicklist.is_one_small_node(list.count())) {
    return quicklist.as_listpack();
  }
  return quicklist.as_quicklist(list.stored_bytes());
}

}  // namespace rdbkit
