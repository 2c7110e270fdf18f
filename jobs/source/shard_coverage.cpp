#include "jobs/source/shard_coverage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "aof/source/shard_names.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::size_t most_doubts_listed = 8;

class CensusTaker final : public ForwardingSink {
 public:
  CensusTaker(SlotCensus& census, KeySink& next) : ForwardingSink(next), census_(&census) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    census_->add(header.name);
    ForwardingSink::key(header, value);
  }

 private:
  SlotCensus* census_;
};

struct JudgedSource {
  const std::string* name;
  const SlotCensus* census;
  /// Standalone servers use all slots, so sharing slots is suspect only for the node of a cluster.
  bool is_cluster_node;
};

/// Two masters share no slot, but for the few that are being migrated.
bool repeats(const JudgedSource& one, const JudgedSource& other) {
  if (one.census->has_names_of(*other.census)) return true;
  if (!one.is_cluster_node && !other.is_cluster_node) return false;
  constexpr std::size_t most_slots_in_migration = 16;
  const SlotSet& first = one.census->occupied();
  const SlotSet& second = other.census->occupied();
  const std::size_t shared = (first & second).count();
  return shared > most_slots_in_migration && shared > std::min(first.count(), second.count()) / 10;
}

/// What the names of a split's files prove, however few keys there are.
struct NamedSlots {
  std::size_t sources = 0;
  std::vector<SlotRange> gaps;
  std::vector<std::string> repeats;
};

NamedSlots judge_names(const std::multimap<std::string, SlotCensus>& sources) {
  std::vector<std::pair<SlotRange, const std::string*>> shards;
  for (const auto& [name, census] : sources) {
    const auto slots = aof::slots_named_by(std::filesystem::path{name}.filename().native());
    if (slots) shards.emplace_back(*slots, &name);
  }
  std::ranges::stable_sort(shards, {}, [](const auto& shard) { return shard.first.first; });
  NamedSlots named{.sources = shards.size()};
  std::uint32_t next = 0;
  const std::string* furthest = nullptr;
  for (const auto& [slots, name] : shards) {
    if (slots.first > next) named.gaps.push_back({next, slots.first - 1});
    if (slots.first < next && named.repeats.size() < most_doubts_listed) {
      named.repeats.push_back(
          fmt::format("{} and {} are named for the same slots: is a shard repeated?",
                      printable(*furthest), printable(*name)));
    }
    if (slots.last < next) continue;
    next = slots.last + 1;
    furthest = name;
  }
  if (next < cluster_slot_count) named.gaps.push_back({next, cluster_slot_count - 1});
  return named;
}

std::string describe_gaps(std::string_view lack, const std::vector<SlotRange>& gaps) {
  std::string list;
  for (std::size_t i = 0; i < std::min(gaps.size(), most_doubts_listed); ++i) {
    list += fmt::format("{}{}-{}", i == 0 ? "" : ", ", gaps[i].first, gaps[i].last);
  }
  return fmt::format("no source {} slots {}{}: is a shard missing?", lack, list,
                     gaps.size() > most_doubts_listed ? " and more" : "");
}

}  // namespace

void ShardCoverage::drain(KeySource& source, KeySink& sink) {
  SlotCensus census;
  CensusTaker taker{census, sink};
  source.drain_into(taker);
  add(source.info().file.name, census);
}

void ShardCoverage::add(std::string name, const SlotCensus& census) {
  const std::lock_guard lock{mutex_};
  sources_.emplace(std::move(name), census);
}

std::size_t ShardCoverage::source_count() const {
  const std::lock_guard lock{mutex_};
  return sources_.size();
}

std::vector<std::string> ShardCoverage::doubts() const {
  const std::lock_guard lock{mutex_};
  std::vector<std::string> doubts;
  std::vector<JudgedSource> earlier;
  SlotSet occupied;
  for (const auto& [name, census] : sources_) {
    const JudgedSource source{&name, &census, !improbable_gaps(census.occupied()).empty()};
    if ((occupied & census.occupied()).any() && doubts.size() < most_doubts_listed) {
      const auto twin = std::ranges::find_if(
          earlier, [&source](const JudgedSource& other) { return repeats(source, other); });
      if (twin != earlier.end()) {
        doubts.push_back(fmt::format("{} and {} have keys in the same slots: is a shard repeated?",
                                     printable(*twin->name), printable(name)));
      }
    }
    earlier.push_back(source);
    occupied |= census.occupied();
  }
  const NamedSlots named = judge_names(sources_);
  if (doubts.empty()) doubts = named.repeats;
  if (named.sources != 0 && named.sources == sources_.size() && !named.gaps.empty()) {
    doubts.push_back(describe_gaps("is named for", named.gaps));
  } else if (const std::vector<SlotRange> gaps = improbable_gaps(occupied); !gaps.empty()) {
    doubts.push_back(describe_gaps("has a key in", gaps));
  }
  return doubts;
}

}  // namespace rdbkit::jobs
