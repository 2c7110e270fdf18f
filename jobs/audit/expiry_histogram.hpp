#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "jobs/audit/audited_key.hpp"

namespace rdbkit::jobs {

struct ExpiryTally {
  std::uint64_t keys = 0;
  std::uint64_t bytes = 0;
  std::uint64_t free_effort = 0;

  ExpiryTally& operator+=(const ExpiryTally& other) {
    keys += other.keys;
    bytes += other.bytes;
    free_effort += other.free_effort;
    return *this;
  }
};

/// What falls due when. The counts are exact.
class ExpiryHistogram {
 public:
  /// Deadlines from `from_ms` up to but not including `to_ms`, both counted from the origin.
  struct Bucket {
    std::int64_t from_ms = 0;
    /// Empty for the last bucket, which has no end.
    std::optional<std::int64_t> to_ms;
    ExpiryTally tally;
  };

  /// The most buckets of equal width. Later deadlines share one more.
  static constexpr std::size_t bucket_limit = 100'000;

  /// Without a `bucket_ms`, buckets widen from a minute to a year.
  ExpiryHistogram(UnixMs origin, std::optional<std::int64_t> bucket_ms);

  void add(const AuditedKey& key);
  /// `other` must have the same origin and buckets.
  void merge(const ExpiryHistogram& other);

  UnixMs origin() const { return origin_; }
  /// Up to the last that holds a key. Of buckets of equal width, only those that hold one.
  std::vector<Bucket> buckets() const;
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
