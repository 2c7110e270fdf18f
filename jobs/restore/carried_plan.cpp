#include "jobs/restore/carried_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <utility>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {
namespace {

/// No command may name keys of two slots. So each slot builds for itself whatever its keys were
/// copied or merged from. A rule cannot be parted in that way.
void add_by_slot(aof::CarriedGroup group, std::vector<aof::CarriedGroup>& groups) {
  std::map<std::uint16_t, std::vector<const aof::PlacedKey*>> by_slot;
  for (const auto& [id, member] : group.members()) {
    if (member.placed != nullptr)
      by_slot[cluster_slot(member.placed->name)].push_back(member.placed);
  }
  if (by_slot.size() == 1) return groups.push_back(std::move(group));
  if (group.links_series()) {
    throw Error{ErrorKind::unsupported, "rules connect this time series with " +
                                            quote(by_slot.rbegin()->second.front()->name) +
                                            ", which lies in another slot of the cluster"}
        .in_key(by_slot.begin()->second.front()->name)
        .with_advice(phrase("leave one of them out with {}", Remedy::excluded_patterns));
  }
  for (const auto& [slot, keys] : by_slot) {
    std::ranges::move(aof::CarriedGroup::of(keys), std::back_inserter(groups));
  }
}

std::uint32_t database_for(const aof::CarriedGroup& group, Destination& destination) {
  const std::uint32_t wanted = destination.databases.place(group.first_key().db);
  const std::uint32_t db = group.database_near(wanted);
  if (db == wanted || !destination.dispatcher.is_cluster()) return db;
  throw Error{ErrorKind::unsupported,
              fmt::format("the rules of this time series give the same samples again only in "
                          "database {}, which a cluster cannot use for that",
                          db)}
      .in_key(group.first_key().name)
      .with_advice("load the log into a server, run SAVE, and restore the dump");
}

}  // namespace

CarriedPlan::CarriedPlan(std::span<const aof::PlacedKey> keys, Destination& destination)
    : missing_name(destination.temporary_names.name_for("missing")) {
  std::vector<const aof::PlacedKey*> live;
  for (const aof::PlacedKey& key : keys) {
    if (!destination.facts.has_passed(key.header().deadline)) live.push_back(&key);
  }
  expired = keys.size() - live.size();

  for (aof::CarriedGroup& group : aof::CarriedGroup::of(live)) {
    destination.dispatcher.is_cluster() ? add_by_slot(std::move(group), groups)
                                        : groups.push_back(std::move(group));
  }
  std::uint64_t number = 0;
  for (aof::CarriedGroup& group : groups) {
    const std::uint32_t db = database_for(group, destination);
    for (auto& [id, member] : group.members()) {
      const aof::PlacedKey& key = member.placed != nullptr ? *member.placed : group.first_key();
      member.db = db;
      member.name = fmt::format("{}:{}", destination.temporary_names.name_for(key.name), ++number);
    }
  }
}

}  // namespace rdbkit::jobs
