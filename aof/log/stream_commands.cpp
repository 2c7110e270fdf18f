#include "aof/log/stream_commands.hpp"

#include <algorithm>
#include <array>

#include "libcore/encoding/stream_block.hpp"
#include "libcore/profile/accepted_commands.hpp"

namespace rdbkit::aof {
namespace {

const PendingEntry* find_pending_entry(const StreamGroup& group, StreamId id) {
  const auto found =
      std::partition_point(group.pending.begin(), group.pending.end(),
                           [id](const PendingEntry& entry) { return entry.id < id; });
  return found != group.pending.end() && found->id == id ? &*found : nullptr;
}

constexpr std::array<std::string_view, 2> create_consumer{"XGROUP", "CREATECONSUMER"};

}  // namespace

StreamCommands::StreamCommands(const Server& target, CommandSink& out)
    : version_(target.features.stream_version),
      can_create_consumers_(judge_command(target, create_consumer).is_accepted()),
      can_record_idempotent_ids_(has_command(target, "XIDMPRECORD")),
      out_(&out) {}

void StreamCommands::clear() {
  blocks_.clear();
  upgrade_ = {};
  state_ = {};
  groups_.clear();
  idempotency_.reset();
  live_entries_ = 0;
  leading_stand_ins_ = 0;
  later_stand_ins_.clear();
}

void StreamCommands::add_block(StreamId base, std::string_view listpack) {
  upgrade_.see_block(base, listpack);
  std::string header{base.raw().data(), StreamId::raw_size};
  append_le<std::uint64_t>(header, listpack.size());
  blocks_.write(header);
  blocks_.write(listpack);
}

void StreamCommands::set_idempotency(const StreamIdempotency& idempotency) {
  if (version_ >= stream_version_with_idempotency) idempotency_ = idempotency;
}

void StreamCommands::write(std::string_view key, std::vector<std::string>& omissions) {
  key_ = key;
  write_entries(cited_ids());
  if (live_entries_ + leading_stand_ins_ == 0) {
    out_->send({"XADD", key_, "MAXLEN", "0", "0-1", "x", "y"});
  }
  for (const StreamGroup& group : groups_) write_group(group, omissions);
  if (idempotency_) write_idempotency(omissions);
  remove_stand_ins();
  write_counters(omissions);
}

/// Those of pending entries and idempotency records that can be given an entry, in ascending order.
std::vector<StreamId> StreamCommands::cited_ids() const {
  std::vector<StreamId> ids;
  for (const StreamGroup& group : groups_) {
    for (const PendingEntry& entry : group.pending) ids.push_back(entry.id);
  }
  if (idempotency_) {
    for (const StreamIdempotency::Producer& producer : idempotency_->producers) {
      for (const auto& message : producer.messages) ids.push_back(message.entry);
    }
  }
  std::erase_if(ids, [this](StreamId id) { return !can_have_entry(id); });
  std::sort(ids.begin(), ids.end());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  return ids;
}

void StreamCommands::write_entries(const std::vector<StreamId>& cited) {
  auto next_cited = cited.begin();
  const auto blocks = blocks_.reader();
  StreamBlockCursor entry;
  NumberBuffer digits;
  while (!blocks->at_end()) {
    const StreamId base = StreamId::from_raw(blocks->take(StreamId::raw_size).data());
    entry.open(base, blocks->take(blocks->take_le<std::uint64_t>()));
    while (entry.next()) {
      if (entry.is_deleted()) continue;
      for (; next_cited != cited.end() && *next_cited <= entry.id(); ++next_cited) {
        if (*next_cited != entry.id()) write_stand_in(*next_cited);
      }
      command_.clear();
      command_.add("XADD").add(key_).add(entry.id().text());
      for (const Element& item : entry.fields_and_values()) command_.add(item.text(digits));
      out_->command(command_.words());
      ++live_entries_;
    }
  }
  for (; next_cited != cited.end(); ++next_cited) write_stand_in(*next_cited);
}

void StreamCommands::write_stand_in(StreamId id) {
  out_->send({"XADD", key_, id.text(), "x", "y"});
  if (live_entries_ == 0) {
    ++leading_stand_ins_;
  } else {
    later_stand_ins_.push_back(id);
  }
}

void StreamCommands::write_group(const StreamGroup& group, std::vector<std::string>& omissions) {
  out_->send({"XGROUP", "CREATE", key_, group.name, group.last_delivered.text()});
  std::size_t written = 0;
  const auto claimable = [&](StreamId id) {
    return can_have_entry(id) ? find_pending_entry(group, id) : nullptr;
  };
  for (const StreamConsumer& consumer : group.consumers) {
    // Failing that, the first claim creates the consumer.
    if (can_create_consumers_) {
      out_->send({"XGROUP", "CREATECONSUMER", key_, group.name, consumer.name});
    } else if (std::ranges::none_of(consumer.pending, claimable)) {
      omissions.emplace_back("a consumer without pending entries before Redis 6.2");
    }
    for (const StreamId id : consumer.pending) {
      const PendingEntry* entry = claimable(id);
      if (entry == nullptr) continue;
      out_->send({"XCLAIM", key_, group.name, consumer.name, "0", id.text(), "TIME",
                  std::to_string(entry->delivery_time), "RETRYCOUNT",
                  std::to_string(entry->delivery_count), "JUSTID", "FORCE"});
      ++written;
    }
  }
  for (const StreamId id : group.nacked) {
    const PendingEntry* entry = claimable(id);
    if (entry == nullptr || version_ < stream_version_with_nacks) continue;
    out_->send({"XNACK", key_, group.name, "FAIL", "IDS", "1", id.text(), "RETRYCOUNT",
                std::to_string(entry->delivery_count), "FORCE"});
    ++written;
  }
  if (written < group.pending.size()) {
    omissions.emplace_back("pending entries that have no consumer or lie past the last id");
  }
}

/// Trimming, unlike XDEL, leaves the greatest deleted id alone, which XSETID cannot put back to 0.
void StreamCommands::remove_stand_ins() {
  for (const StreamId id : later_stand_ins_) out_->send({"XDEL", key_, id.text()});
  if (leading_stand_ins_ > 0) out_->send({"XTRIM", key_, "MAXLEN", std::to_string(live_entries_)});
}

void StreamCommands::write_counters(std::vector<std::string>& omissions) {
  const std::string last_id = state_.last_id.text();
  if (version_ < stream_version_with_history) return out_->send({"XSETID", key_, last_id});

  StreamHistory history = upgrade_.history(state_);
  if (history.max_deleted_id > state_.last_id) {
    omissions.emplace_back("a greatest deleted id that lies past the last id");
    history.max_deleted_id = state_.last_id;
  }
  const auto set_counters = [&](std::uint64_t entries_added) {
    out_->send({"XSETID", key_, last_id, "ENTRIESADDED", std::to_string(entries_added),
                "MAXDELETEDID", history.max_deleted_id.text()});
  };
  // From Redis 8.6 on, a group cannot be told that it has read more than has been added.
  std::uint64_t most = history.entries_added;
  for (const StreamGroup& group : groups_) {
    most = std::max(most, upgrade_.entries_read(group).value_or(0));
  }
  set_counters(most);
  for (const StreamGroup& group : groups_) {
    const auto entries_read = upgrade_.entries_read(group);
    if (!entries_read) continue;
    out_->send({"XGROUP", "SETID", key_, group.name, group.last_delivered.text(), "ENTRIESREAD",
                std::to_string(*entries_read)});
  }
  if (most != history.entries_added) set_counters(history.entries_added);
}

void StreamCommands::write_idempotency(std::vector<std::string>& omissions) {
  const StreamIdempotency defaults;
  if (idempotency_->window_seconds != defaults.window_seconds ||
      idempotency_->max_ids != defaults.max_ids) {
    out_->send({"XCFGSET", key_, "IDMP-DURATION", std::to_string(idempotency_->window_seconds),
                "IDMP-MAXSIZE", std::to_string(idempotency_->max_ids)});
  }
  for (const StreamIdempotency::Producer& producer : idempotency_->producers) {
    for (const StreamIdempotency::Message& message : producer.messages) {
      if (!can_have_entry(message.entry)) continue;
      if (!can_record_idempotent_ids_) {
        omissions.emplace_back("idempotency records before Redis 8.6.2");
        return;
      }
      out_->send({"XIDMPRECORD", key_, producer.id, message.idempotent_id, message.entry.text()});
    }
  }
}

}  // namespace rdbkit::aof
