#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/profile/footprint.hpp"

namespace rdbkit {

/// Measures the radix tree in which a cluster node before Redis 7.0 keeps every key's name.
///
/// Its size depends on how much the names of a slot have in common, so the sample consists of whole
/// slots: as many as fit a few megabytes. Of a slot that alone is larger, it keeps a run of
/// neighbouring names. The order of the keys has little effect.
class SlotTreeSample {
 public:
  void add(std::uint16_t slot, std::string_view name);

  double bytes_per_key(const Heap& heap) const;

 private:
  class Stratum {
   public:
    void add(std::uint16_t slot, std::string_view name);

    std::uint64_t keys() const { return keys_; }
    /// For all of its keys, not only the sampled ones.
    double bytes(const Heap& heap) const;

   private:
    struct Name {
      /// The slot's place in a fixed shuffle.
      std::uint16_t rank = 0;
      std::string text;

      friend std::strong_ordering operator<=>(const Name&, const Name&) = default;
    };

    void drop_later_half();

    std::uint64_t keys_ = 0;
    std::vector<Name> names_;
    std::size_t held_bytes_ = 0;
    /// The sample has every name that sorts before this one.
    std::optional<Name> first_dropped_;
  };

  /// Names with a hash tag crowd into few slots, which a sample of all names would miss.
  Stratum tagged_;
  Stratum untagged_;
};

}  // namespace rdbkit
