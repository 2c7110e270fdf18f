#include "jobs/restore/memory_budget.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <string>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/since.hpp"

namespace rdbkit::jobs {
namespace {

/// Room for the latency histograms that a server allocates when it first runs each command.
constexpr std::uint64_t least_overhead_bytes = 256 * kib;
/// Room for the server's buffers for this connection. A small run needs less.
constexpr std::uint64_t most_pipeline_bytes = 512 * kib;
/// A library takes several times its size: the code, Lua's compiled form, and the request's
/// buffers.
constexpr std::uint64_t copies_of_library = 4;
/// How much a server's own use of memory may rise between a dry run and the real run.
constexpr std::uint64_t drift_bytes = 512 * kib;

/// The number of keys in each slot of the selected database. All are 0 if the server will not tell.
std::vector<std::uint64_t> ask_for_keys_in_slots(net::Dispatcher& dispatcher, std::size_t master) {
  // Shared with the handlers, which may run after an exception has ended this call.
  const auto keys = std::make_shared<std::vector<std::uint64_t>>(cluster_slot_count);
  const auto hear = [keys](std::uint32_t slot) {
    return [keys, slot](const net::Request&, net::ReplyView reply) {
      (*keys)[slot] = static_cast<std::uint64_t>(reply.integer().value_or(0));
    };
  };
  if (dispatcher.call(master, {"CLUSTER", "COUNTKEYSINSLOT", "0"}).view().is_error()) return *keys;
  for (std::uint32_t slot = 0; slot < cluster_slot_count; ++slot) {
    dispatcher.send_to(master, {"CLUSTER", "COUNTKEYSINSLOT", std::to_string(slot)}, hear(slot));
    if (slot % 2048 == 0) dispatcher.finish();
  }
  dispatcher.finish();
  return *keys;
}

/// On Valkey 8.0, a key that a command makes can take a size class more than one that is loaded,
/// as if its name were two bytes longer.
bool pads_names_from_commands(const Server& server) {
  return since_valkey({8, 0}).includes(server) && !since_valkey({8, 1}).includes(server);
}

std::uint64_t written_bytes_of(const KeyHeader& header, const ValueShape& shape, KeyForm form,
                               const KeyEstimate& loaded) {
  const std::uint64_t bytes = loaded.allocated_bytes;
  if (form == KeyForm::set || form == KeyForm::restore) return bytes;
  // The estimate is for a value that is loaded whole. One that commands build has spare capacity
  // too.
  switch (header.type) {
    case ValueType::string:
      return bytes + (form == KeyForm::pieces ? std::max(std::min(bytes, mib), bytes / 4) : 0);
    case ValueType::stream: return bytes + 5 * kib;  // XADD allocates a whole block ahead.
    case ValueType::set:
    case ValueType::zset:
    case ValueType::hash: {
      // A table that stops in the middle of growing keeps its old array too.
      const bool has_table =
          loaded.encoding == Encoding::hashtable || loaded.encoding == Encoding::skiplist;
      return bytes + (has_table ? 12 * shape.count() + 64 : 0);
    }
    case ValueType::list:
    case ValueType::array:
    case ValueType::module: return bytes;
  }
  return bytes;
}

/// The room that a key's request takes in the server's buffers. After reading a long argument, a
/// server allocates as much again for the next one. The argument itself counts too, unless it
/// becomes the value, as in SET.
std::uint64_t buffer_bytes_of(const KeyHeader& header, const ValueShape& shape, KeyForm form,
                              const KeyEstimate& loaded) {
  if (form == KeyForm::set) return loaded.allocated_bytes;
  if (form != KeyForm::pieces) return 2 * loaded.allocated_bytes;
  return header.type == ValueType::string ? 0 : shape.largest_element() * 5 / 2;
}

}  // namespace

MemoryBudget::MemoryBudget(Destination& destination) : destination_(&destination) {
  for (std::size_t master = 0; master < destination.facts.masters.size(); ++master) {
    ServerMemory memory{destination.planner.estimator().target()};
    for (const auto& [db, counts] : destination.facts.masters[master].databases) {
      add_own_keys(master, db, counts, memory);
    }
    shares_.push_back({memory, memory.growth()});
  }
}

/// A cluster node may have tables for each slot, so it matters which slots its keys are in.
void MemoryBudget::add_own_keys(std::size_t master, std::uint32_t db, net::KeyCounts counts,
                                ServerMemory& memory) {
  std::vector<std::uint64_t> keys_in_slots{counts.keys};
  if (destination_->facts.is_cluster) {
    destination_->dispatcher.select_on(master, db);
    keys_in_slots = ask_for_keys_in_slots(destination_->dispatcher, master);
  }
  const double share_with_deadline =
      std::min(1.0, static_cast<double>(counts.with_deadline) /
                        static_cast<double>(std::max(counts.keys, 1UL)));
  for (std::size_t slot = 0; slot < keys_in_slots.size(); ++slot) {
    const std::uint64_t keys = keys_in_slots[slot];
    const auto with_deadline =
        static_cast<std::uint64_t>(static_cast<double>(keys) * share_with_deadline);
    memory.add_unnamed({.db = db,
                        .slot = static_cast<std::uint16_t>(slot),
                        .count = with_deadline,
                        .allocated_bytes_each = 1,
                        .have_deadlines = true});
    memory.add_unnamed({.db = db,
                        .slot = static_cast<std::uint16_t>(slot),
                        .count = keys - with_deadline,
                        .allocated_bytes_each = 1});
  }
}

std::uint64_t MemoryBudget::weigh(const KeyHeader& header, const ValueShape& shape, KeyForm form) {
  KeyHeader as_stored = header;
  std::string longer_name;
  if (pads_names_from_commands(destination_->facts.server)) {
    as_stored.name = longer_name.assign(header.name).append(2, ' ');
  }
  const KeyEstimate loaded = destination_->planner.estimator().estimate(as_stored, shape);
  if (Share* const share = share_of(header.name)) {
    share->buffer_bytes =
        std::max(share->buffer_bytes, buffer_bytes_of(header, shape, form, loaded));
  }
  return written_bytes_of(header, shape, form, loaded);
}

MemoryBudget::Share* MemoryBudget::share_of(std::string_view key) {
  const std::size_t master = destination_->dispatcher.master_of(key);
  return master < shares_.size() ? &shares_[master] : nullptr;
}

void MemoryBudget::add(const ServerMemory::Key& key) {
  Share* const share = share_of(key.name);
  if (share == nullptr) return;
  const std::uint64_t bytes = key.allocated_bytes;
  share->memory.add(key);
  share->key_bytes += bytes;
  // While a value's hash table grows, it has both its old and its new array.
  share->passing_bytes = std::max(share->passing_bytes, bytes / 8);
}

void MemoryBudget::replace(const ServerMemory::Key& key, std::uint64_t old_bytes) {
  Share* const share = share_of(key.name);
  if (share == nullptr) return;
  share->highest_net_bytes = std::max(share->highest_net_bytes, share->net_bytes());
  share->replacing_bytes += key.allocated_bytes;
  share->replaced_bytes += old_bytes;
  // The old value stays until the new one is whole.
  share->passing_bytes = std::max(share->passing_bytes, key.allocated_bytes);
}

void MemoryBudget::add_library(std::string_view code) {
  for (Share& share : shares_) share.library_bytes += copies_of_library * code.size();
}

std::uint64_t MemoryBudget::Share::added_bytes() const {
  return memory.growth() - growth_at_start + replacing_bytes + library_bytes;
}

std::uint64_t MemoryBudget::Share::net_bytes() const {
  const std::uint64_t added = added_bytes();
  return added - std::min(added, replaced_bytes);
}

std::uint64_t MemoryBudget::Share::needed() const {
  const std::uint64_t added = added_bytes();
  // Until rehashing ends, the keyspace's tables keep their old arrays, of up to half the size.
  const std::uint64_t table_bytes =
      added - std::min(added, key_bytes + replacing_bytes + library_bytes);
  const std::uint64_t margin = added / 20 + table_bytes / 2 + passing_bytes + buffer_bytes +
                               least_overhead_bytes + std::min(2 * added, most_pipeline_bytes);
  return std::max(highest_net_bytes, net_bytes()) + margin;
}

void MemoryBudget::check() const {
  for (std::size_t master = 0; master < shares_.size(); ++master) {
    // Asked again, since the checks themselves have made the server allocate.
    const MasterState state =
        parse_master_state(ask_master(destination_->dispatcher, master, {"INFO"}).view().text());
    const std::uint64_t room = state.room();
    const Share& share = shares_[master];
    if (state.maxmemory == 0 || share.added_bytes() == 0) continue;
    const std::uint64_t needed = share.needed() +
                                 std::min(state.backlog_to_come, 2 * share.added_bytes()) +
                                 (destination_->is_dry_run ? drift_bytes : 0);
    if (needed <= room) continue;
    if (destination_->allows_eviction && state.evicts()) {
      if (state.eviction_policy.starts_with("volatile")) {
        destination_->cannot_judge(
            "whether the server can evict enough, since it takes only keys that "
            "have a TTL");
      }
      continue;
    }
    const std::string outcome = state.evicts()
                                    ? "evict keys (" + printable(state.eviction_policy) + ")"
                                    : "refuse writes (OOM)";
    throw Error{ErrorKind::unsupported,
                fmt::format("the data needs about {} of memory, but only {} of the maxmemory of {} "
                            "is free, so the server would {}",
                            readable_size(needed), readable_size(room),
                            readable_size(state.maxmemory), outcome)}
        .in_file(destination_->dispatcher.address_of(master).text())
        .with_advice(state.evicts()
                         ? phrase("raise its maxmemory, restore fewer keys, or go on with {}",
                                  Remedy::allows_eviction)
                         : phrase("raise its maxmemory or restore fewer keys; with {} a run goes "
                                  "on until the server refuses",
                                  Remedy::allows_eviction));
  }
}

}  // namespace rdbkit::jobs
