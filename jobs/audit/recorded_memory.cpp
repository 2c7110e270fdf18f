#include "jobs/audit/recorded_memory.hpp"

#include <algorithm>
#include <vector>

#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/profile/cluster_signs.hpp"
#include "libcore/profile/footprint.hpp"

namespace rdbkit::jobs {
namespace {

bool is_sized_as_saved(const ShardFacts& shard) {
  return shard.writer && shard.writer->name == shard.target.server.name &&
         shard.filtered_keys == 0 && shard.dropped_expired_keys == 0 && shard.info.lost.empty() &&
         shard.info.private_records.empty();
}

std::vector<Phrase> causes_of_more_memory(const ShardFacts& shard) {
  const Settings& settings = shard.sized_for.settings;
  std::vector<Phrase> causes{"client and replication buffers",
                             "spare room in tables and values that grew or shrank"};
  if (settings.allocator_quantum == 8) {
    causes.emplace_back(phrase("another allocator build ({} for Debian's)",
                               Remedy{Remedy::setting, "allocator-quantum=16"}));
  }
  const bool shows_its_mode = shard.target.server.memory->slot_index == SlotIndex::table_per_slot;
  if (!settings.cluster_enabled && (!shows_its_mode || is_from_cluster_node(shard.info))) {
    causes.emplace_back(
        phrase("cluster mode ({})", Remedy{Remedy::setting, "cluster-enabled=yes"}));
  }
  causes.emplace_back(phrase("lower encoding limits ({})", Remedy::config));
  return causes;
}

std::vector<Phrase> causes_of_less_memory(const ShardFacts& shard) {
  const Settings& settings = shard.sized_for.settings;
  std::vector<Phrase> causes{
      phrase("higher encoding limits or compressed lists ({})", Remedy::config),
      settings.allocator_quantum == 8
          ? "another allocator"
          : phrase("another allocator build ({})", Remedy{Remedy::setting, "allocator-quantum=8"})};
  if (settings.cluster_enabled && !is_from_cluster_node(shard.info)) {
    causes.emplace_back(
        phrase("no cluster mode ({})", Remedy{Remedy::setting, "cluster-enabled=no"}));
  }
  return causes;
}

}  // namespace

std::optional<std::uint64_t> saved_used_memory(std::span<const ShardFacts> shards) {
  std::uint64_t sum = 0;
  for (const ShardFacts& shard : shards) {
    const auto bytes = parse_unsigned(shard.info.aux("used-mem").value_or(""));
    if (!bytes || shard.info.kind != SourceKind::dump) return std::nullopt;
    if (__builtin_add_overflow(sum, *bytes, &sum)) return std::nullopt;
  }
  return sum;
}

Phrase explain_saved_used_memory(std::span<const ShardFacts> shards, std::uint64_t growth) {
  const auto saved = saved_used_memory(shards);
  if (!saved || !std::ranges::all_of(shards, is_sized_as_saved)) return {};

  std::uint64_t estimate = growth;
  for (const ShardFacts& shard : shards) estimate += Heap{shard.sized_for}.empty_server();
  // Any server that has served a few clients has up to a megabyte more than a fresh one.
  const std::uint64_t gap = std::max(*saved, estimate) - std::min(*saved, estimate);
  if (gap <= std::max<std::uint64_t>(estimate / 20, mib * shards.size())) return {};

  const bool is_more = *saved > estimate;
  const auto causes =
      is_more ? causes_of_more_memory(shards.front()) : causes_of_less_memory(shards.front());
  Phrase list;
  for (const Phrase& cause : causes) list += list.empty() ? cause : "; " + cause;
  return phrase(
      "The writer used {} {} than the {} estimated for a server that has just loaded this data. "
      "Likely causes: {}.",
      readable_size(gap), is_more ? "more" : "less", readable_size(estimate), list);
}

}  // namespace rdbkit::jobs
