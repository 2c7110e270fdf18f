#include "jobs/audit/expiry_histogram.hpp"

#include <array>

namespace rdbkit::jobs {
namespace {

constexpr auto widening_bucket_ends = [] {
  constexpr std::int64_t minute = 60'000;
  constexpr std::int64_t hour = 60 * minute;
  constexpr std::int64_t day = 24 * hour;
  return std::array{minute, 5 * minute, 15 * minute, hour,     3 * hour, 6 * hour, 12 * hour,
                    day,    3 * day,    7 * day,     30 * day, 90 * day, 365 * day};
}();

}  // namespace

ExpiryHistogram::ExpiryHistogram(UnixMs origin, std::optional<std::int64_t> bucket_ms)
    : origin_(origin), bucket_ms_(bucket_ms) {}

void ExpiryHistogram::add(const AuditedKey& key) {
  const ExpiryTally tally{1, key.loaded.size_in_bytes, key.loaded.free_effort.value_or(1)};
  if (!key.header.deadline || key.expired) {
    (key.expired ? expired_ : without_ttl_) += tally;
    return;
  }
  const std::size_t bucket = bucket_of(*key.header.deadline);
  if (bucket >= tallies_.size()) tallies_.resize(bucket + 1);
  tallies_[bucket] += tally;
}

std::size_t ExpiryHistogram::bucket_of(UnixMs deadline) const {
  if (deadline <= origin_) return 0;
  const auto left = static_cast<std::uint64_t>(deadline) - static_cast<std::uint64_t>(origin_);
  if (bucket_ms_) return std::min(left / static_cast<std::uint64_t>(*bucket_ms_), bucket_limit);
  std::size_t bucket = 0;
  for (const std::uint64_t end : widening_bucket_ends) bucket += left >= end ? 1 : 0;
  return bucket;
}

std::optional<std::int64_t> ExpiryHistogram::end_of(std::size_t bucket) const {
  if (bucket == (bucket_ms_ ? bucket_limit : widening_bucket_ends.size())) return std::nullopt;
  if (!bucket_ms_) return widening_bucket_ends.at(bucket);
  std::int64_t end = 0;
  return __builtin_mul_overflow(*bucket_ms_, bucket + 1, &end) ? INT64_MAX : end;
}

void ExpiryHistogram::merge(const ExpiryHistogram& other) {
  tallies_.resize(std::max(tallies_.size(), other.tallies_.size()));
  for (std::size_t i = 0; i < other.tallies_.size(); ++i) tallies_[i] += other.tallies_[i];
  expired_ += other.expired_;
  without_ttl_ += other.without_ttl_;
}

std::vector<ExpiryBucket> ExpiryHistogram::buckets() const {
  std::vector<ExpiryBucket> buckets;
  for (std::size_t i = 0; i < tallies_.size(); ++i) {
    if (bucket_ms_ && tallies_[i].keys == 0) continue;
    buckets.push_back({i == 0 ? 0 : end_of(i - 1).value_or(0), end_of(i), tallies_[i]});
  }
  return buckets;
}

}  // namespace rdbkit::jobs
