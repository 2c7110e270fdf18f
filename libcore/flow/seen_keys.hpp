#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace rdbkit {

/// Finds keys that come twice, in under 32 bytes a key. It keeps 96 bits of a hash in place of each
/// name: among a billion keys, two are confused with a chance of one in 10^11.
class SeenKeys {
 public:
  /// The number that an earlier call gave for this key. If there was none, remembers `number`,
  /// which must be below 2^40 - 1.
  std::optional<std::uint64_t> find_or_add(std::uint32_t db, std::string_view name,
                                           std::uint64_t number);
  /// Returns whether the key is new.
  bool add(std::uint32_t db, std::string_view name) { return !find_or_add(db, name, 0); }

 private:
  struct Slot {
    std::uint64_t hash = 0;
    std::uint64_t more_hash : 24 = 0;
    /// 0 in an empty slot.
    std::uint64_t number_plus_one : 40 = 0;
  };
  struct Table {
    std::vector<Slot> slots;
    std::size_t used = 0;

    /// The slot with the same hashes as `wanted`, or the empty one where it belongs.
    Slot& place_of(const Slot& wanted);
    void grow();
  };

  /// Many tables, so that growing never holds two copies of everything.
  std::array<Table, 256> tables_;
};

}  // namespace rdbkit
