#include "libcore/values/consumer_group.hpp"

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "libcore/containers/direction.hpp"
#include "libcore/containers/tree_node_size.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

bool is_released(const Delivery& delivery) {
  return delivery.owner == nullptr && delivery.turn != 0;
}

template <class Tree>
std::size_t rank_among_ids(const Tree& ids, StreamId id) {
  return ids.partition_point([id](StreamId other) { return other < id; });
}

[[noreturn]] void reject_group(const std::string& cause) {
  throw Error{ErrorKind::damaged, "a consumer group " + cause};
}

/// Who holds each pending entry of a stored group, while they are given out.
class StoredAssignments {
 public:
  struct Assignment {
    Consumer* owner = nullptr;
    std::uint64_t turn = 0;
  };

  explicit StoredAssignments(std::span<const PendingEntry> pending)
      : pending_(pending), assignments_(pending.size()) {
    const auto fault = std::ranges::adjacent_find(pending, std::greater_equal{}, &PendingEntry::id);
    if (fault != pending.end())
      reject_group("has " + fault->id.text() + " pending twice or out of order");
  }

  Assignment& unassigned(StreamId id) {
    const auto found = std::ranges::lower_bound(pending_, id, {}, &PendingEntry::id);
    if (found == pending_.end() || found->id != id) {
      reject_group("assigns " + id.text() + ", which is not pending");
    }
    Assignment& assignment = assignments_[static_cast<std::size_t>(found - pending_.begin())];
    if (assignment.owner != nullptr || assignment.turn != 0) {
      reject_group("assigns " + id.text() + " twice");
    }
    return assignment;
  }

  Delivery delivery(std::size_t rank) const {
    const PendingEntry& entry = pending_[rank];
    const Assignment& assignment = assignments_[rank];
    return {entry.id, entry.delivery_time, entry.delivery_count, assignment.owner, assignment.turn};
  }

 private:
  std::span<const PendingEntry> pending_;
  std::vector<Assignment> assignments_;
};

}  // namespace

const Consumer* ConsumerGroup::find_consumer(std::string_view name) const {
  const auto found = consumers_.find(name);
  return found == consumers_.end() ? nullptr : &found->second;
}

Consumer& ConsumerGroup::consumer(std::string_view name, UnixMs now) {
  auto found = consumers_.find(name);
  if (found == consumers_.end()) {
    found = consumers_.try_emplace(std::string{name}).first;
    found->second.name = found->first;
    found->second.seen_time = now;
    account(0, named_node_size<Consumers>(name));
  }
  return found->second;
}

void ConsumerGroup::remove_consumer(std::string_view name) {
  const auto found = consumers_.find(name);
  if (found == consumers_.end()) return;
  const auto& ids = found->second.pending_;
  while (ids.size() > 0) acknowledge(ids.at(ids.size() - 1));
  account(named_node_size<Consumers>(name) + ids.allocated_bytes(), 0);
  consumers_.erase(found);
}

std::optional<Delivery> ConsumerGroup::find_pending(StreamId id) const {
  const std::size_t rank = rank_of(id);
  if (rank == pending_.size()) return std::nullopt;
  const Delivery delivery = pending_.at(rank);
  return delivery.id == id ? std::optional{delivery} : std::nullopt;
}

void ConsumerGroup::visit_pending(StreamId first, const Consumer* owner,
                                  const std::function<bool(const Delivery&)>& visit) const {
  const auto count = [&] { return owner != nullptr ? owner->pending_count() : pending_count(); };
  std::size_t rank = owner != nullptr ? rank_among_ids(owner->pending_, first) : rank_of(first);
  for (std::size_t before = count(); rank < before; before = count()) {
    if (!visit(pending_.at(owner != nullptr ? rank_of(owner->pending_.at(rank)) : rank))) return;
    if (count() == before) ++rank;
  }
}

void ConsumerGroup::store(Delivery delivery) {
  delivery.turn = ++last_turn_;
  const std::size_t rank = rank_of(delivery.id);
  if (rank < pending_.size() && pending_.at(rank).id == delivery.id) unlink(rank);
  link(rank, delivery);
}

bool ConsumerGroup::acknowledge(StreamId id) {
  const std::size_t rank = rank_of(id);
  if (rank == pending_.size() || pending_.at(rank).id != id) return false;
  unlink(rank);
  return true;
}

void ConsumerGroup::load(const StreamGroup& stored) {
  last_delivered = stored.last_delivered;
  StoredAssignments assignments{stored.pending};
  for (const StreamConsumer& member : stored.consumers) {
    if (find_consumer(member.name) != nullptr) reject_group("has two consumers of one name");
    Consumer& owner = consumer(member.name, member.seen_time);
    owner.active_time = member.active_time;
    for (const StreamId id : member.pending) assignments.unassigned(id).owner = &owner;
  }
  for (const StreamId id : stored.nacked) assignments.unassigned(id).turn = ++last_turn_;
  for (std::size_t rank = 0; rank < stored.pending.size(); ++rank) {
    link(rank, assignments.delivery(rank));
  }
}

StreamGroup ConsumerGroup::describe(std::string_view name) const {
  StreamGroup stored{std::string{name}, last_delivered, entries_read, {}, {}, {}};
  std::vector<std::pair<std::uint64_t, StreamId>> released;
  stored.pending.reserve(pending_.size());
  pending_.for_each(0, pending_.size(), Direction::forwards, [&](const Delivery& delivery) {
    stored.pending.push_back({delivery.id, delivery.time, delivery.count});
    if (is_released(delivery)) released.emplace_back(delivery.turn, delivery.id);
  });
  std::ranges::sort(released);
  for (const auto& [turn, id] : released) stored.nacked.push_back(id);
  for (const auto& [member_name, member] : consumers_) {
    stored.consumers.push_back({member_name, member.seen_time, member.active_time, {}});
    std::vector<StreamId>& ids = stored.consumers.back().pending;
    ids.reserve(member.pending_count());
    member.pending_.for_each(0, member.pending_count(), Direction::forwards,
                             [&](StreamId id) { ids.push_back(id); });
  }
  return stored;
}

std::size_t ConsumerGroup::rank_of(StreamId id) const {
  return pending_.partition_point([id](const Delivery& other) { return other.id < id; });
}

void ConsumerGroup::link(std::size_t rank, const Delivery& delivery) {
  const std::size_t before = tree_bytes(delivery.owner);
  if (delivery.owner != nullptr) {
    auto& ids = delivery.owner->pending_;
    ids.insert(rank == pending_.size() ? ids.size() : rank_among_ids(ids, delivery.id),
               delivery.id);
  }
  pending_.insert(rank, delivery);
  if (is_released(delivery)) ++released_count_;
  account(before, tree_bytes(delivery.owner));
}

void ConsumerGroup::unlink(std::size_t rank) {
  Consumer* owner = pending_.at(rank).owner;
  const std::size_t before = tree_bytes(owner);
  const Delivery delivery = pending_.erase(rank);
  if (owner != nullptr) owner->pending_.erase(rank_among_ids(owner->pending_, delivery.id));
  if (is_released(delivery)) --released_count_;
  account(before, tree_bytes(owner));
}

std::size_t ConsumerGroup::tree_bytes(const Consumer* owner) const {
  return pending_.allocated_bytes() + (owner != nullptr ? owner->pending_.allocated_bytes() : 0);
}

void ConsumerGroup::account(std::size_t before, std::size_t after) {
  bytes_ += after - before;
  *stream_bytes_ += after - before;
}

}  // namespace rdbkit
