#include "tools/restore/memory_budget.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "libcore/base/text.hpp"
#include "tools/report/readable.hpp"

namespace rdbkit::tools {

MemoryBudget::MemoryBudget(const RestoreContext& context) : context_(&context) {
  for (const MasterState& master : context.facts.masters) {
    ServerMemory memory{context.planner.estimator().target()};
    for (const auto& [db, counts] : master.databases) {
      const std::uint64_t with_deadline = std::min(counts.keys, counts.with_deadline);
      memory.add(db, 1, true, with_deadline);
      memory.add(db, 1, false, counts.keys - with_deadline);
    }
    shares_.push_back({memory, memory.growth()});
  }
}

void MemoryBudget::add(std::size_t master, std::uint32_t db, std::uint64_t bytes,
                       bool has_deadline) {
  if (master >= shares_.size()) return;
  Share& share = shares_[master];
  share.memory.add(db, bytes, has_deadline);
  // A request waits in the server's buffer, and a growing table has two arrays for a while.
  share.passing_bytes = std::max({share.passing_bytes, std::min(bytes, mib), bytes / 8});
}

void MemoryBudget::replace(std::size_t master, std::uint64_t bytes, std::uint64_t old_bytes) {
  if (master >= shares_.size()) return;
  Share& share = shares_[master];
  share.highest_net_bytes = std::max(share.highest_net_bytes, share.net_bytes());
  share.replacing_bytes += bytes;
  share.replaced_bytes += old_bytes;
  // The old value stays until the new one is whole.
  share.passing_bytes = std::max(share.passing_bytes, bytes);
}

std::uint64_t MemoryBudget::Share::added_bytes() const {
  return memory.growth() - growth_at_start + replacing_bytes;
}

std::uint64_t MemoryBudget::Share::net_bytes() const {
  const std::uint64_t added = added_bytes();
  return added - std::min(added, replaced_bytes);
}

std::uint64_t MemoryBudget::Share::needed() const {
  const std::uint64_t added = added_bytes();
  if (added == 0) return 0;
  const std::uint64_t margin = added / 20 + passing_bytes + 256 * kib;
  return std::max(highest_net_bytes, net_bytes()) + margin;
}

void MemoryBudget::check() const {
  for (std::size_t master = 0; master < shares_.size(); ++master) {
    const MasterState& state = context_->facts.masters[master];
    const std::uint64_t room = state.maxmemory - std::min(state.maxmemory, state.used_memory);
    const Share& share = shares_[master];
    const std::uint64_t needed =
        share.needed() + std::min(state.backlog_to_come, 2 * share.added_bytes());
    if (state.maxmemory == 0 || needed <= room) continue;
    const std::string outcome = state.eviction_policy == "noeviction"
                                    ? "refuse writes (OOM)"
                                    : "evict keys (" + printable(state.eviction_policy) + ")";
    throw Error{ErrorKind::unsupported,
                fmt::format("the data needs about {} of memory, but only {} of the maxmemory of {} "
                            "is free, so the server would {}",
                            readable_size(needed), readable_size(room),
                            readable_size(state.maxmemory), outcome)}
        .in_file(context_->client.address_of(master).text())
        .with_advice("raise its maxmemory, restore fewer keys, or go on with --allow-eviction");
  }
}

}  // namespace rdbkit::tools
