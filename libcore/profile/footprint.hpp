#pragma once

#include <cstdint>

#include "libcore/base/size_class.hpp"
#include "libcore/profile/memory_layout.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit {

/// Memory as MEMORY USAGE reports it and as used_memory counts it. The two often differ.
struct Footprint {
  std::uint64_t reported = 0;
  std::uint64_t allocated = 0;

  Footprint& operator+=(Footprint other) {
    reported += other.reported;
    allocated += other.allocated;
    return *this;
  }
  friend Footprint operator+(Footprint left, Footprint right) { return left += right; }
  friend Footprint operator*(Footprint each, std::uint64_t copies) {
    return {each.reported * copies, each.allocated * copies};
  }
};

/// Prices single allocations on one server.
class Heap {
 public:
  explicit Heap(const Profile& profile)
      : layout_(profile.server.memory),
        quantum_(profile.settings.allocator_quantum),
        is_cluster_node_(profile.settings.cluster_enabled) {}

  const MemoryLayout& layout() const { return *layout_; }
  std::uint64_t quantum() const { return quantum_; }
  bool is_cluster_node() const { return is_cluster_node_; }
  bool indexes_slots_by(SlotIndex index) const {
    return is_cluster_node_ && layout_->slot_index == index;
  }
  /// The used_memory of a server without keys.
  std::uint64_t empty_server() const {
    return is_cluster_node_ ? layout_->empty_cluster_node : layout_->empty_server;
  }
  std::uint64_t round(std::uint64_t size) const { return size_class(size, quantum_); }

  /// Reported as the allocator's block.
  Footprint block(std::uint64_t size) const { return {round(size), round(size)}; }
  /// Reported at the size that was asked for.
  Footprint structure(std::uint64_t size) const { return {size, round(size)}; }
  /// Left out of MEMORY USAGE.
  Footprint unreported(std::uint64_t size) const { return {0, round(size)}; }

  /// A listpack, ziplist or intset.
  Footprint packed(std::uint64_t size) const {
    return layout_->reports_packed_unrounded ? structure(size) : block(size);
  }
  /// A string in a block of its own.
  Footprint text(std::uint64_t length) const {
    const bool is_tiny = length > 0 && length < 32;
    return is_tiny && layout_->reports_tiny_text_unrounded ? structure(sds_size(length))
                                                           : block(sds_size(length));
  }

 private:
  const MemoryLayout* layout_;
  std::uint32_t quantum_;
  bool is_cluster_node_;
};

}  // namespace rdbkit
