#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "libcore/containers/ranked_tree.hpp"
#include "libcore/flow/stream_parts.hpp"

namespace rdbkit {

class Consumer {
 public:
  /// A view of its key in the group.
  std::string_view name;
  UnixMs seen_time = 0;
  UnixMs active_time = StreamConsumer::never_active;

  std::size_t pending_count() const { return pending_.size(); }

 private:
  friend class ConsumerGroup;
  static constexpr std::size_t node_bytes = 512;

  RankedTree<StreamId, node_bytes> pending_;
};

/// An entry that was delivered and has not been acknowledged.
struct Delivery {
  StreamId id;
  UnixMs time = 0;
  std::uint64_t count = 0;
  /// Null once XNACK has released it.
  Consumer* owner = nullptr;
  /// Rises with every change in the group. 0 if it is as a dump left it and was not released.
  std::uint64_t turn = 0;
};

/// A group's position, its consumers and its pending list, which each consumer also indexes.
class ConsumerGroup {
 public:
  using Consumers = std::map<std::string, Consumer, std::less<>>;

  /// `bytes` is the stream's tally of allocations. The group's share is in it while it lives.
  explicit ConsumerGroup(std::size_t& bytes) : stream_bytes_(&bytes) {}
  ConsumerGroup(const ConsumerGroup&) = delete;
  ConsumerGroup& operator=(const ConsumerGroup&) = delete;
  ~ConsumerGroup() { *stream_bytes_ -= bytes_; }

  StreamId last_delivered;
  /// Missing when unknown.
  std::optional<std::uint64_t> entries_read;

  const Consumers& consumers() const { return consumers_; }
  const Consumer* find_consumer(std::string_view name) const;
  /// Adds it, as seen at `now`, if it is new.
  Consumer& consumer(std::string_view name, UnixMs now);
  /// Its pending entries go with it.
  void remove_consumer(std::string_view name);

  std::size_t pending_count() const { return pending_.size(); }
  std::size_t released_count() const { return released_count_; }
  std::optional<Delivery> find_pending(StreamId id) const;
  /// Requires rank < pending_count().
  Delivery pending_at(std::size_t rank) const { return pending_.at(rank); }

  /// Visits in id order, from `first`, while `visit` returns true. It may store or acknowledge the
  /// delivery that it is shown. With an `owner`, visits only that consumer's.
  void visit_pending(StreamId first, const Consumer* owner,
                     const std::function<bool(const Delivery&)>& visit) const;

  /// Adds or replaces a delivery, and gives it the next turn.
  void store(Delivery delivery);
  /// Returns whether `id` was pending.
  bool acknowledge(StreamId id);

  /// Fills a new group. Throws Error with kind `damaged`.
  void load(const StreamGroup& stored);
  StreamGroup describe(std::string_view name) const;

 private:
  static constexpr std::size_t node_bytes = 1024;

  std::size_t rank_of(StreamId id) const;
  void link(std::size_t rank, const Delivery& delivery);
  void unlink(std::size_t rank);
  std::size_t tree_bytes(const Consumer* owner) const;
  void account(std::size_t before, std::size_t after);

  Consumers consumers_;
  RankedTree<Delivery, node_bytes> pending_;
  std::size_t released_count_ = 0;
  std::uint64_t last_turn_ = 0;
  std::size_t bytes_ = 0;
  std::size_t* stream_bytes_;
};

}  // namespace rdbkit
