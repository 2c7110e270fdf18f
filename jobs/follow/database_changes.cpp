#include "jobs/follow/database_changes.hpp"

#include <string>
#include <vector>

namespace rdbkit::jobs {
namespace {

bool mirrors_whole_databases(const Mirror& mirror) {
  const Conversion& conversion = mirror.conversion;
  return selects_whole_databases(conversion.selection) && conversion.dropped_modules.empty() &&
         conversion.db_map.empty() && !mirror.target.databases.only_destination() &&
         !mirror.target.facts.is_cluster &&
         (!mirror.state.target_had_keys || mirror.options.deletes_extra);
}

}  // namespace

/// It never sends a flush, which would also take the keys that the filters or this shard's slots
/// do not cover.
void follow_flush(Mirror& mirror, std::size_t shard, std::uint32_t db) {
  if (!mirror.state.databases.contains(db)) return;
  mirror.check_may_flush();
  mirror.has_seen_write = true;
  const std::vector<SlotRange>& slots = mirror.state.shards[shard].slots;
  mirror.covered.for_each_in(mirror.place(db),
                             [&](std::uint32_t on_target, const std::string& name) {
                               if (slots.empty() || holds_slot(slots, cluster_slot(name)))
                                 mirror.covered.remove(on_target, name, mirror.status.deleted);
                             });
  mirror.target.dispatcher.finish();
}

void follow_swap(Mirror& mirror, std::uint32_t one, std::uint32_t other, bool is_in_doubt) {
  const KeySelection& selection = mirror.conversion.selection;
  if (one == other || (!selects_db(selection, one) && !selects_db(selection, other))) return;
  const bool can_swap = !is_in_doubt && !mirror.state.shards.front().stale.has_overflow() &&
                        mirrors_whole_databases(mirror) && selects_db(selection, one) &&
                        selects_db(selection, other);
  if (can_swap) {
    mirror.place(one);
    mirror.place(other);
  }
  if (!can_swap ||
      mirror.target.dispatcher.call(0, {"SWAPDB", std::to_string(one), std::to_string(other)})
          .view()
          .is_error()) {
    throw CopyAgain{"the source has swapped two databases"};
  }
  mirror.has_seen_write = true;
  ++mirror.status.changes;

  const auto is_swapped = [&](const KeyId& key) { return key.db() == one || key.db() == other; };
  StaleKeys& stale = mirror.state.shards.front().stale;
  for (const auto& [key, entry] : StaleKeys::Table{stale.table()}) {
    if (is_swapped(key)) stale.mark(key.db() == one ? other : one, key.name(), entry.need);
  }
  for (const KeyId& key :
       std::vector<KeyId>{mirror.state.streams.begin(), mirror.state.streams.end()}) {
    if (is_swapped(key)) mirror.state.remember_stream(key.db() == one ? other : one, key.name());
  }
}

}  // namespace rdbkit::jobs
