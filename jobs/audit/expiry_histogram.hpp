#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "jobs/source/audited_key.hpp"
#include "rdbkit/expiry.hpp"

namespace rdbkit::jobs {

/// What falls due when. The counts are exact.
class ExpiryHistogram {
 public:
  /// The most buckets of equal width. Later deadlines share one more.
  static constexpr std::size_t bucket_limit = 100'000;

  /// Without a `bucket_ms`, buckets widen from a minute to a year.
  ExpiryHistogram(UnixMs origin, std::optional<std::int64_t> bucket_ms);

  void add(const AuditedKey& key);
  /// `other` must have the same origin and buckets.
  void merge(const ExpiryHistogram& other);

  UnixMs origin() const { return origin_; }
  /// The buckets up to the last one that holds a key. If they are of equal width, the empty ones
  /// are left out.
  std::vector<ExpiryBucket> buckets() const;
  const ExpiryTally& expired() const { return expired_; }
  const ExpiryTally& without_ttl() const { return without_ttl_; }

 private:
  std::size_t bucket_of(UnixMs deadline) const;
  std::optional<std::int64_t> end_of(std::size_t bucket) const;

  UnixMs origin_;
  std::optional<std::int64_t> bucket_ms_;
  std::vector<ExpiryTally> tallies_;
  ExpiryTally expired_;
  ExpiryTally without_ttl_;
};

}  // namespace rdbkit::jobs
