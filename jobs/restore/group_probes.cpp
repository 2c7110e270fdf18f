#include "jobs/restore/group_probes.hpp"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "libcore/base/numbers.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::size_t pending_entries_per_probe = 500;
/// Roughly the size of one group, consumer or pending entry in a server's reply.
constexpr std::uint64_t reply_row_bytes = 128;

struct PendingRow {
  std::string owner;
  /// Absent where a server cannot keep it or does not tell it.
  std::optional<UnixMs> delivery_time;
  std::uint64_t delivery_count = 0;
};
/// By their id as text.
using PendingRows = std::map<std::string, PendingRow, std::less<>>;

bool is_number(net::ReplyView reply, std::uint64_t number) {
  return reply.integer() == static_cast<std::int64_t>(number);
}

Aspects compare_pending(const PendingRows& expected, net::ReplyView reply, ReplyTime time) {
  Aspects aspects;
  const std::vector<net::ReplyView> rows = reply.items();
  aspects.add_if(rows.size() != expected.size(), Aspect::pending_entries);
  for (const net::ReplyView row : rows) {
    // id, consumer, milliseconds since the delivery, deliveries
    const std::vector<net::ReplyView> columns = row.items();
    const auto found = columns.size() < 4 ? expected.end() : expected.find(columns[0].text());
    if (found == expected.end()) {
      aspects.add(Aspect::pending_entries);
      continue;
    }
    const PendingRow& entry = found->second;
    aspects.add_if(columns[1].text() != entry.owner, Aspect::pending_entries);
    aspects.add_if(!is_number(columns[3], entry.delivery_count), Aspect::delivery_counts);
    if (!entry.delivery_time) continue;
    const UnixMs asked_at = saturating_add(*entry.delivery_time, columns[2].integer().value_or(0));
    aspects.add_if(asked_at < time.earliest || asked_at > time.latest, Aspect::delivery_times);
  }
  return aspects;
}

std::vector<std::string_view> owners_of_pending_entries(const StreamGroup& group) {
  const std::vector<PendingEntry>& pending = group.pending;
  std::vector<std::string_view> owners(pending.size());
  for (const StreamConsumer& consumer : group.consumers) {
    for (const StreamId id : consumer.pending) {
      const auto found = std::partition_point(pending.begin(), pending.end(),
                                              [id](const auto& entry) { return entry.id < id; });
      if (found != pending.end()) owners[found - pending.begin()] = consumer.name;
    }
  }
  return owners;
}

}  // namespace

void GroupProbes::add(const StreamGroup& group, std::optional<std::uint64_t> entries_read) {
  groups_[group.name] = {group.pending.size(), group.last_delivered, entries_read};
  ask_for_consumers(group);
  ask_for_pending_entries(group);
}

void GroupProbes::ask_for_consumers(const StreamGroup& group) {
  std::vector<std::string> names;
  names.reserve(group.consumers.size());
  for (const StreamConsumer& consumer : group.consumers) names.push_back(consumer.name);
  std::ranges::sort(names);
  const std::array<std::string_view, 4> command{"XINFO", "CONSUMERS", prober_->key(), group.name};
  const std::uint64_t reply_bytes = names.size() * reply_row_bytes;
  prober_->compare(command, reply_bytes, [names = std::move(names)](net::ReplyView reply) {
    std::vector<std::string> found;
    for (const net::ReplyView row : reply.items()) found.emplace_back(row.field("name").text());
    std::ranges::sort(found);
    return Aspects{}.add_if(found != names, Aspect::consumers);
  });
}

void GroupProbes::ask_for_pending_entries(const StreamGroup& group) {
  const std::vector<PendingEntry>& pending = group.pending;
  const std::vector<std::string_view> owners = owners_of_pending_entries(group);
  const ServerFacts& facts = prober_->facts();
  const std::size_t step =
      std::max<std::size_t>(pending_entries_per_probe / facts.batch_divisor, 8);
  for (std::size_t first = 0; first < pending.size(); first += step) {
    const std::size_t end = std::min(first + step, pending.size());
    PendingRows expected;
    for (std::size_t i = first; i < end; ++i) {
      // Some times cannot be compared. A server shows no age for an entry that has no delivery
      // time, and it changes a time in the future to the present.
      const UnixMs time = pending[i].delivery_time;
      const bool shows_time = time > 0 && time <= facts.learned_at;
      expected[pending[i].id.text()] = {std::string{owners[i]},
                                        shows_time ? std::optional{time} : std::nullopt,
                                        pending[i].delivery_count};
    }
    const std::string first_id = pending[first].id.text();
    const std::string last_id = pending[end - 1].id.text();
    const std::string most = std::to_string(2 * step);
    const std::array<std::string_view, 6> command{"XPENDING", prober_->key(), group.name,
                                                  first_id,   last_id,        most};
    prober_->compare_timed(command, (end - first) * reply_row_bytes,
                           [expected = std::move(expected)](net::ReplyView reply, ReplyTime time) {
                             return compare_pending(expected, reply, time);
                           });
  }
}

void GroupProbes::end_stream() {
  const std::array<std::string_view, 3> command{"XINFO", "GROUPS", prober_->key()};
  const std::uint64_t reply_bytes = groups_.size() * reply_row_bytes;
  prober_->compare(
      command, reply_bytes, [expected = std::exchange(groups_, {})](net::ReplyView reply) {
        Aspects aspects;
        const std::vector<net::ReplyView> rows = reply.items();
        aspects.add_if(rows.size() != expected.size(), Aspect::groups);
        for (const net::ReplyView row : rows) {
          const auto found = expected.find(row.field("name").text());
          if (found == expected.end()) {
            aspects.add(Aspect::groups);
            continue;
          }
          const GroupRow& group = found->second;
          aspects.add_if(row.field("last-delivered-id").text() != group.last_delivered.text(),
                         Aspect::groups);
          aspects.add_if(
              group.entries_read && !is_number(row.field("entries-read"), *group.entries_read),
              Aspect::groups);
          aspects.add_if(!is_number(row.field("pending"), group.pending), Aspect::pending_entries);
        }
        return aspects;
      });
}

}  // namespace rdbkit::jobs
