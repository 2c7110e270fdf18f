#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "jobs/follow/mirror.hpp"
#include "jobs/follow/notifications.hpp"
#include "libcore/io/input.hpp"
#include "net/replica_link.hpp"
#include "net/subscription.hpp"

namespace rdbkit::jobs {

/// What arrives from one shard of the source. It has a link or a subscription, unless it is broken.
struct Feed {
  net::Address address;
  std::shared_ptr<net::ReplicaLink> link;
  std::unique_ptr<net::Subscription> subscription;
  /// Holds everything from `confirmed` on.
  std::shared_ptr<SpillQueue> queue;
  /// As in ShardPosition, but they also move on while stale keys overflow.
  std::uint64_t confirmed = 0;
  std::uint32_t db = 0;
  /// The end of the last change that may have reached the target. Unlike the position's
  /// `sent_until`, it does not run ahead.
  std::uint64_t touched_until = 0;
  /// The link has brought a snapshot that nobody has read.
  bool has_snapshot = false;
  /// Under a subscription: the counts from before the copy.
  SilentChanges silent_changes;

  /// Throws what has broken it, if anything has.
  void check() const;
};

/// The feeds of all shards. They outlive the connections to the target, and keep collecting
/// changes while that is out of reach.
class Feeds {
 public:
  /// Reconnects the broken ones where they stopped. Returns why not, if a new copy is needed.
  std::optional<std::string> resume(Mirror& mirror);
  /// Starts afresh, resets the state's positions, and returns each shard's data for the copy.
  std::vector<std::shared_ptr<const Input>> restart(Mirror& mirror);

  Feed& operator[](std::size_t shard) { return feeds_[shard]; }

 private:
  std::optional<std::string> resume_links(Mirror& mirror);
  void reconnect(Mirror& mirror, std::size_t shard);
  /// Returns false if a shard refuses.
  bool link_all(Mirror& mirror);
  void subscribe_to_all(Mirror& mirror);

  std::vector<Feed> feeds_;
};

}  // namespace rdbkit::jobs
