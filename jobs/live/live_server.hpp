#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "jobs/live/key_fetcher.hpp"
#include "jobs/live/key_names.hpp"
#include "jobs/live/source_node.hpp"
#include "libcore/io/input.hpp"
#include "net/replica_link.hpp"

namespace rdbkit::jobs {

/// A source that is a URL: one server, or a cluster whose masters are its shards.
class LiveServer {
 public:
  struct Shard {
    net::Endpoint master;
    /// The master, or a replica of it if those are preferred.
    net::Endpoint read_from;
    /// Empty unless it is part of a cluster.
    std::vector<SlotRange> slots;
    /// The URL of `read_from`.
    std::string name;
  };

  /// Finds the shards, and asks the first about itself. Nothing forks yet.
  explicit LiveServer(LiveAccess access);

  const LiveAccess& access() const { return access_; }
  const std::vector<Shard>& shards() const { return shards_; }
  bool is_cluster() const { return masters_.is_cluster(); }
  /// Of the first shard's master.
  const NodeFacts& facts() { return master_of(0).facts(); }
  /// Connected to every master.
  net::Dispatcher& masters() { return masters_; }
  /// A connection of its own to one shard's master, which is made when it is first needed.
  SourceNode& master_of(std::size_t shard);

  /// Asks a shard for its snapshot now, for a job that will open all shards before it reads any.
  void prepare(std::size_t shard);
  /// A shard's data as a dump. Call it once for each shard, from any thread.
  std::shared_ptr<const Input> open(std::size_t shard);
  std::shared_ptr<const Input> open_by_scan(std::size_t shard);
  /// Says, once, that the servers are about to fork.
  void announce_sync();
  /// Takes a server's refusal of a sync: an Error if the user asked for one, and otherwise a note.
  void do_without_sync(std::size_t shard, const std::string& refusal);

  /// Sends those of these keys that exist now to `sink`.
  void read_again(const KeyNames& keys, KeySink& sink);

  /// The names among these of the selected keys that exist now. Keep their number moderate.
  std::set<std::string> find_selected(const KeyNames& keys);

  /// Why reading it may miss keys, if it may.
  std::optional<std::string> find_doubt();
  /// Call after reading it. Throws Error unless a key that was not seen can be taken to be gone.
  void check_is_whole();

 private:
  using Visit =
      std::function<void(SourceNode& node, std::uint32_t db, std::span<const std::string> names)>;

  std::optional<net::Endpoint> find_healthy_replica(const net::Endpoint& master);
  /// Calls `visit` with the names that each shard would hold in each of its databases.
  void visit_holders(const KeyNames& keys, const Visit& visit);

  LiveAccess access_;
  net::Dispatcher masters_;
  std::vector<Shard> shards_;
  std::vector<std::unique_ptr<SourceNode>> nodes_;
  /// The same for each shard's `read_from`.
  std::vector<std::unique_ptr<SourceNode>> readers_;
  std::vector<std::shared_ptr<net::ReplicaLink>> prepared_;
  std::atomic<bool> has_announced_sync_ = false;
  std::atomic<bool> has_noted_refusal_ = false;
  std::atomic<bool> has_announced_scan_ = false;
  std::optional<std::string> warning_before_scan_;
};

}  // namespace rdbkit::jobs
