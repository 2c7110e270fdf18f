#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "libcore/profile/key_estimate.hpp"
#include "libcore/profile/memory_layout.hpp"

namespace rdbkit {

/// One dataset's growth of used_memory on every listed server. It estimates each size of small
/// string once, so it costs far less than one estimate for each key and server.
class MemoryComparison {
 public:
  struct Row {
    Server server;
    std::uint64_t growth = 0;
  };

  /// `announced` is how the dump tells the size of each slot.
  MemoryComparison(const Config& config, SlotSizes announced);
  MemoryComparison(MemoryComparison&&) noexcept;
  MemoryComparison& operator=(MemoryComparison&&) noexcept;
  ~MemoryComparison();

  void add(const KeyHeader& key, const ValueShape& value);

  /// In the order of listed_servers().
  std::vector<Row> rows() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rdbkit
