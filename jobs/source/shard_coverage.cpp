#include "jobs/source/shard_coverage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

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

std::string describe_gaps(const std::vector<SlotRange>& gaps) {
  std::string list;
  for (std::size_t i = 0; i < std::min(gaps.size(), most_doubts_listed); ++i) {
    list += fmt::format("{}{}-{}", i == 0 ? "" : ", ", gaps[i].first, gaps[i].last);
  }
  return fmt::format("no source has a key in slots {}{}: is a shard missing?", list,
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
  const std::vector<SlotRange> gaps = improbable_gaps(occupied);
  if (!gaps.empty()) doubts.push_back(describe_gaps(gaps));
  return doubts;
}

}  // namespace rdbkit::jobs
