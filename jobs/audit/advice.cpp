#include "jobs/audit/advice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <map>

#include "libcore/base/key_text.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text_layout.hpp"
#include "libcore/modules/registry.hpp"
#include "libcore/profile/accepted_settings.hpp"

namespace rdbkit::jobs {
namespace {

std::string quoted_key(std::string_view name, KeyFormat format) {
  constexpr std::size_t widest_name = 50;
  return '"' + shorten(key_text(name, format), widest_name) + '"';
}

/// Such as: 3 keys (worst: "big", about 12 ms)
std::string describe_group(const BigKeyGroup& group, std::string_view noun, KeyFormat format) {
  return fmt::format("{} ({}{}, about {})", counted(group.keys, noun),
                     group.keys == 1 ? "" : "worst: ", quoted_key(group.worst_name, format),
                     readable_duration_us(group.worst_blocking_us));
}

void advise_on_deferrable(Advice& advice, const BigKeyFindings& findings,
                          const std::vector<ShardFacts>& shards, KeyFormat format) {
  const LazyFreeSwitches lazy = common_switches(shards);
  const std::string keys = describe_group(findings.deferrable, "key", format);
  const bool has_switch = std::ranges::all_of(shards, [](const ShardFacts& shard) {
    return has_setting(shard.target.server, "lazyfree-lazy-user-del");
  });
  if (lazy.user_del && has_switch) {
    advice.emplace_back(
        "lazyfree-lazy-user-del is on, so DEL, like UNLINK, leaves the freeing of " + keys +
        " to the background.");
  } else {
    const bool is_urgent = findings.deferrable.worst_blocking_us >= noticeable_pause_us;
    const std::string remedy =
        has_switch ? "Use UNLINK, or set lazyfree-lazy-user-del yes" : "Use UNLINK";
    advice.emplace_back(remedy + ": DEL blocks on " + keys +
                        " that UNLINK frees in the background." +
                        (is_urgent ? "" : " That is under a millisecond, so there is no hurry."));
  }
  if (findings.deferrable_with_ttl.keys != 0) {
    const std::string expiring = describe_group(findings.deferrable_with_ttl, "key", format);
    advice.emplace_back(
        lazy.expire ? "lazyfree-lazy-expire is on, so expiry does not block on " + expiring + "."
                    : "Set lazyfree-lazy-expire yes: expiry blocks on " + expiring + ".");
  }
  if (!lazy.server_del) {
    advice.emplace_back(
        "Set lazyfree-lazy-server-del yes if SET, RENAME or a ...STORE command may replace such a "
        "key, which blocks like DEL.");
  }
  if (!lazy.eviction &&
      shards.front().target.settings.maxmemory_policy != EvictionPolicy::noeviction) {
    advice.emplace_back(
        "Eviction blocks like DEL too. lazyfree-lazy-eviction yes avoids that, but can evict far "
        "more keys than it needs to.");
  }
}

/// `groups` are by the name of a type. `reason` says when such a value blocks.
void advise_on_module_values(Advice& advice, const std::map<std::string, BigKeyGroup>& groups,
                             std::string_view reason, KeyFormat format) {
  for (const modules::ModuleType& type : modules::module_types()) {
    const auto found = groups.find(std::string{type.name});
    if (found == groups.end()) continue;
    const BigKeyGroup& group = found->second;
    const bool is_urgent = group.worst_blocking_us >= noticeable_pause_us;
    advice.emplace_back(fmt::format("No switch helps {}: a {} {}. {}",
                                    describe_group(group, "key", format), type.noun, reason,
                                    is_urgent ? type.advice : "At this size that is still quick."));
  }
}

}  // namespace

LazyFreeSwitches common_switches(const std::vector<ShardFacts>& shards) {
  using Switches = LazyFreeSwitches;
  Switches common = shards.front().target.settings.lazy;
  for (const ShardFacts& shard : shards) {
    for (const auto each : {&Switches::eviction, &Switches::expire, &Switches::server_del,
                            &Switches::user_del, &Switches::user_flush, &Switches::replica_flush}) {
      common.*each &= shard.target.settings.lazy.*each;
    }
  }
  return common;
}

Advice big_key_advice(const BigKeyFindings& findings, const std::vector<ShardFacts>& shards,
                      KeyFormat key_format) {
  Advice advice;
  if (findings.deferrable.keys != 0) advise_on_deferrable(advice, findings, shards, key_format);
  if (findings.strings.keys != 0) {
    const bool is_urgent = findings.strings.worst_blocking_us >= noticeable_pause_us;
    advice.emplace_back(
        "No switch helps " + describe_group(findings.strings, "large string", key_format) +
        ": a string is freed at once, even by UNLINK. " +
        (is_urgent ? "Split it, or keep it elsewhere." : "At this size that is still quick."));
  }
  if (findings.other_inline.keys != 0) {
    advice.emplace_back("No switch helps " +
                        describe_group(findings.other_inline, "large collection", key_format) +
                        ": with a free effort of 64 or less, even UNLINK frees a value at once.");
  }
  advise_on_module_values(advice, findings.module_values, "is freed at once, even by UNLINK",
                          key_format);
  if (const BigKeyGroup& compacted = findings.compacted_by_loading; compacted.keys != 0) {
    advice.emplace_back(fmt::format(
        "Loading compacts {}, such as {}. On the server that wrote the file the effort was "
        "above 64, so use UNLINK there.",
        counted(compacted.keys, "key"), quoted_key(compacted.worst_name, key_format)));
  }
  if (findings.unknown.keys != 0) {
    advice.emplace_back(fmt::format("Only the module knows how {}, such as {}, would be freed.",
                                    counted(findings.unknown.keys, "large module value"),
                                    quoted_key(findings.unknown.worst_name, key_format)));
  }
  return advice;
}

Advice expiry_advice(const ExpiryHazards& hazards, const std::vector<ShardFacts>& shards,
                     KeyFormat key_format) {
  Advice advice;
  if (!hazards.storms.empty()) {
    const ExpiryStorm& storm = hazards.storms.front();
    advice.push_back(phrase(
        "Add a random jitter of up to {} to the TTLs: from {}, {} fall due together, and for "
        "about {} clients wait up to {} at a time. {} {} spreads the deadlines that are already "
        "stored.",
        readable_duration_ms(storm.jitter_ms), readable_time(storm.start),
        counted(storm.keys, "key"), readable_duration_ms(storm.duration_ms),
        readable_duration_us(storm.wait_us), Remedy::convert,
        Remedy{Remedy::ttl_jitter, fmt::format("{}s", storm.jitter_ms / 1000)}));
  }
  BigKeyGroup deferrable;
  BigKeyGroup stubborn;
  std::map<std::string, BigKeyGroup> module_values;
  for (const BigKey& key : hazards.stalls.sorted()) {
    if (key.figures.type == ValueType::module && key.figures.loaded.free_effort) {
      module_values[key.figures.module.name()].add(key.name, key.figures);
      continue;
    }
    const bool switch_helps = key.figures.loaded.lazy_free.value_or(false) &&
                              !shards.at(key.source).target.settings.lazy.expire;
    (switch_helps ? deferrable : stubborn).add(key.name, key.figures);
  }
  if (deferrable.keys != 0) {
    advice.emplace_back(
        "Set lazyfree-lazy-expire yes: without it the server stalls on the expiry of " +
        describe_group(deferrable, "key", key_format) + ". Jitter does not help.");
  }
  if (stubborn.keys != 0) {
    advice.emplace_back("Split " + describe_group(stubborn, "key", key_format) +
                        ": no switch moves the freeing of such a value to the background.");
  }
  advise_on_module_values(advice, module_values, "stalls the server as it expires", key_format);
  return advice;
}

Advice combined_advice(BigKeyFindings findings, const ExpiryHazards& hazards,
                       const std::vector<ShardFacts>& shards, KeyFormat key_format) {
  const auto is_deferrable = [](const BigKey& key) {
    return key.figures.loaded.lazy_free.value_or(false);
  };
  // The advice on such a stall already asks for lazyfree-lazy-expire.
  if (std::ranges::any_of(hazards.stalls.sorted(), is_deferrable))
    findings.deferrable_with_ttl = {};
  Advice advice = expiry_advice(hazards, shards, key_format);
  std::ranges::move(big_key_advice(findings, shards, key_format), std::back_inserter(advice));
  return advice;
}

}  // namespace rdbkit::jobs
