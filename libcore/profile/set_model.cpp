#include <algorithm>

#include "libcore/encoding/intset.hpp"
#include "libcore/profile/loaded_value.hpp"
#include "libcore/profile/packed_size.hpp"
#include "libcore/profile/table_model.hpp"

namespace rdbkit {
namespace {

/// The width of an intset that holds all members, or 0 if one is not an integer.
std::uint64_t intset_width(const ValueShape& set) {
  bool all_integers = true;
  IntegerRange widest = IntegerRange::none;
  set.parts().for_each([&](const Part& member, std::uint64_t /*copies*/) {
    all_integers = all_integers && member.is_integer();
    widest = std::max(widest, member.first_range);
  });
  if (!all_integers) return 0;
  return widest <= IntegerRange::bits_16 ? 2 : widest <= IntegerRange::bits_32 ? 4 : 8;
}

LoadedValue set_as_listpack(const Profile& target, const ValueShape& set) {
  return {Encoding::listpack, Heap{target}.packed(PackedSizes{target.server}.collection(set))};
}

LoadedValue set_as_table(const Profile& target, const ValueShape& set) {
  const Heap heap{target};
  const TableCosts& costs = heap.layout().set_table;
  TableModel table{costs.layout};
  if (!target.server.features.size_hints &&
      set.count() <= target.settings.limits.set_max_intset_entries) {
    // The intset that it began with becomes a table of its own size, which then has to grow.
    const std::uint64_t integers =
        set.parts().count_while([](const Part& member) { return member.is_integer(); });
    table.reserve(integers);
    table.insert(integers);
  }
  table.reserve(set.count());
  table.insert(set.count() - table.items());

  Footprint memory = table.footprint(heap, costs);
  set.parts().for_each([&](const Part& member, std::uint64_t copies) {
    memory += heap.text(member.first) * copies;
  });
  return {Encoding::hashtable, memory, free_effort(Encoding::hashtable, set.count()),
          table_freeing_ns(heap.layout().free_member, set.count())};
}

}  // namespace

LoadedValue model_set(const Profile& target, const ValueShape& set) {
  const EncodingLimits& limits = target.settings.limits;
  const StoredEncoding stored = set.start().encoding;
  const Heap heap{target};

  // Of a packed record only the number of members is checked, not their length.
  if (stored == StoredEncoding::listpack && target.server.features.listpack_sets) {
    const bool fits = set.count() <= limits.set_max_listpack_entries;
    return fits ? set_as_listpack(target, set) : set_as_table(target, set);
  }
  // Any other set starts as an intset, so this limit binds even one that holds no integer.
  if (set.count() > limits.set_max_intset_entries) return set_as_table(target, set);
  if (stored == StoredEncoding::intset) return {Encoding::intset, heap.packed(set.packed_bytes())};

  if (const std::uint64_t width = intset_width(set); width != 0) {
    return {Encoding::intset, heap.packed(intset::header_size + width * set.count())};
  }
  const bool fits = set.count() <= limits.set_max_listpack_entries &&
                    set.largest_element() <= limits.set_max_listpack_value;
  return fits ? set_as_listpack(target, set) : set_as_table(target, set);
}

}  // namespace rdbkit
