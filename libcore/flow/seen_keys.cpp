#include "libcore/flow/seen_keys.hpp"

#include <utility>

#include "libcore/base/hash.hpp"

namespace rdbkit {

std::optional<std::uint64_t> SeenKeys::find_or_add(std::uint32_t db, std::string_view name,
                                                   std::uint64_t number) {
  // The database cannot be the seed: short names that differ do collide across nearby seeds.
  constexpr std::uint64_t odd_spreader = 0x9E37'79B9'7F4A'7C15;
  Fingerprint hashes = fingerprint(name, 0);
  hashes.low ^= db * odd_spreader;
  Table& table = tables_[hashes.high >> 56];
  if (table.used * 5 >= table.slots.size() * 4) table.grow();
  const Slot wanted{hashes.low, hashes.high & 0xFF'FFFF, (number + 1) & 0xFF'FFFF'FFFF};
  Slot& slot = table.place_of(wanted);
  if (slot.number_plus_one != 0) return std::uint64_t{slot.number_plus_one} - 1;
  slot = wanted;
  ++table.used;
  return std::nullopt;
}

SeenKeys::Slot& SeenKeys::Table::place_of(const Slot& wanted) {
  auto index =
      static_cast<std::size_t>((static_cast<__uint128_t>(wanted.hash) * slots.size()) >> 64);
  while (slots[index].number_plus_one != 0 &&
         (slots[index].hash != wanted.hash || slots[index].more_hash != wanted.more_hash)) {
    if (++index == slots.size()) index = 0;
  }
  return slots[index];
}

void SeenKeys::Table::grow() {
  const std::vector<Slot> old = std::exchange(slots, std::vector<Slot>(slots.size() * 3 / 2 + 16));
  for (const Slot& slot : old) {
    if (slot.number_plus_one != 0) place_of(slot) = slot;
  }
}

}  // namespace rdbkit
