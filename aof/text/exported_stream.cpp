#include "aof/text/exported_stream.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <string>

#include "libcore/base/text.hpp"
#include "libcore/flow/rdb_format.hpp"

namespace rdbkit::aof {
namespace {

/// Calls `visit` for each item of an array that may be absent.
template <class Visit>
void for_each_in(const RowMembers& object, std::string_view name, Visit visit) {
  const std::optional<RowField> array = object.find(name);
  if (!array) return;
  for (const JsonValue item : array->items()) visit(array->item(item));
}

std::vector<StreamId> ids_in(const RowMembers& object, std::string_view name) {
  std::vector<StreamId> ids;
  for_each_in(object, name, [&ids](const RowField& id) { ids.push_back(RowReader::id(id)); });
  return ids;
}

/// The bytes of a name that must not be among `taken`, which it then joins.
std::string new_name(const RowField& name, RowReader& reader, std::set<std::string_view>& taken,
                     std::string_view of_what) {
  const std::string_view bytes = reader.bytes(name);
  if (taken.insert(bytes).second) return std::string{bytes};
  throw Error{ErrorKind::damaged, fmt::format("duplicate {} {}", of_what, quote(bytes))};
}

/// A server crashes on a pending entry that nobody owns, and refuses one that two do.
void require_one_owner_each(const StreamGroup& group) {
  std::vector<StreamId> owned = group.nacked;
  for (const StreamConsumer& consumer : group.consumers) {
    owned.insert(owned.end(), consumer.pending.begin(), consumer.pending.end());
  }
  std::ranges::sort(owned);
  const auto [owner, entry] =
      std::ranges::mismatch(owned, group.pending, {}, {}, &PendingEntry::id);
  const auto repeat = std::ranges::adjacent_find(owned);
  if (owner == owned.end() && entry == group.pending.end() && repeat == owned.end()) return;
  StreamId culprit = repeat != owned.end() ? *repeat : max_stream_id;
  if (owner != owned.end()) culprit = std::min(culprit, *owner);
  if (entry != group.pending.end()) culprit = std::min(culprit, entry->id);
  throw Error{ErrorKind::damaged,
              fmt::format("in group {}, entry {} must come once in the group's `pending`, and once "
                          "in a consumer's or in `nacked`",
                          quote(group.name), culprit.text())};
}

void read_pending(const RowMembers& fields, const RowReader& reader, StreamGroup& group) {
  for_each_in(fields, "pending", [&](const RowField& item) {
    const RowMembers entry = reader.members(item, {"id", "delivery_time_ms", "delivery_count"});
    group.pending.push_back({RowReader::id(entry.at("id")),
                             reader.time(entry.at("delivery_time_ms")),
                             reader.count(entry.at("delivery_count"))});
  });
  std::ranges::sort(group.pending, {}, &PendingEntry::id);
}

void read_consumers(const RowMembers& fields, RowReader& reader, StreamGroup& group) {
  std::set<std::string_view> names;
  for_each_in(fields, "consumers", [&](const RowField& item) {
    const RowMembers consumer =
        reader.members(item, {"name", "seen_time_ms", "active_time_ms", "pending"});
    const auto active = consumer.find("active_time_ms");
    group.consumers.push_back({new_name(consumer.at("name"), reader, names, "consumer"),
                               reader.time(consumer.at("seen_time_ms")),
                               active ? reader.time(*active) : StreamConsumer::never_active,
                               ids_in(consumer, "pending")});
    std::ranges::sort(group.consumers.back().pending);
  });
}

StreamIdempotency read_idempotency(const RowField& field, RowReader& reader) {
  const RowMembers fields =
      reader.members(field, {"duration_seconds", "max_size", "added", "duplicates", "producers"});
  const auto setting = [&](std::string_view name, std::uint64_t most) {
    const std::uint64_t number = reader.count(fields.at(name), most);
    if (number == 0) fields.at(name).refuse("be at least 1");
    return number;
  };
  StreamIdempotency record{setting("duration_seconds", 86400), setting("max_size", 10000)};
  if (const auto added = fields.find("added")) record.adds = reader.count(*added);
  if (const auto duplicates = fields.find("duplicates"))
    record.duplicates = reader.count(*duplicates);
  std::set<std::string_view> producers;
  for_each_in(fields, "producers", [&](const RowField& item) {
    const RowMembers producer = reader.members(item, {"name", "messages"});
    record.producers.push_back({new_name(producer.at("name"), reader, producers, "producer")});
    std::set<std::string_view> ids;
    for_each_in(producer, "messages", [&](const RowField& each) {
      const RowMembers message = reader.members(each, {"idempotent_id", "id"});
      record.producers.back().messages.push_back(
          {new_name(message.at("idempotent_id"), reader, ids, "idempotent id"),
           RowReader::id(message.at("id"))});
    });
  });
  return record;
}

}  // namespace

ExportedStream::ExportedStream(const RowField& value, RowReader& reader,
                               const EncodingLimits& limits) {
  const RowMembers stream =
      reader.members(value, {"entries", "length", "last_id", "first_id", "max_deleted_id",
                             "entries_added", "groups", "idempotency"});
  read_entries(stream.at("entries"), reader, limits);
  if (const auto groups = stream.find("groups")) read_groups(*groups, reader);
  read_state(stream, reader);
  if (const auto record = stream.find("idempotency"))
    idempotency_ = read_idempotency(*record, reader);
}

void ExportedStream::read_entries(const RowField& entries, RowReader& reader,
                                  const EncodingLimits& limits) {
  std::vector<std::string_view> words;
  for (const JsonValue item : entries.items()) {
    const RowMembers entry = reader.members(entries.item(item), {"id", "fields"});
    const StreamId id = RowReader::id(entry.at("id"));
    if (id <= state_.last_id) entry.at("id").refuse("be above " + state_.last_id.text());
    const RowField fields = entry.at("fields");
    words.clear();
    for (const JsonValue word : fields.items()) words.push_back(reader.bytes(fields.item(word)));
    if (words.empty() || words.size() % 2 != 0) {
      throw Error{ErrorKind::damaged,
                  "the `fields` of entry " + id.text() + " are not pairs of a name and a value"};
    }
    entries_.append(id, words, limits);
    state_.last_id = id;
  }
}

void ExportedStream::read_groups(const RowField& groups, RowReader& reader) {
  std::set<std::string_view> names;
  for (const JsonValue item : groups.items()) {
    const RowMembers fields = reader.members(
        groups.item(item),
        {"name", "last_delivered_id", "entries_read", "pending", "consumers", "nacked"});
    StreamGroup group{new_name(fields.at("name"), reader, names, "group"),
                      RowReader::id(fields.at("last_delivered_id"))};
    if (const auto read = fields.find("entries_read")) group.entries_read = reader.count(*read);
    read_pending(fields, reader, group);
    read_consumers(fields, reader, group);
    group.nacked = ids_in(fields, "nacked");
    require_one_owner_each(group);
    groups_.push_back(std::move(group));
  }
}

void ExportedStream::read_state(const RowMembers& stream, const RowReader& reader) {
  state_.length = entries_.length();
  state_.group_count = groups_.size();
  if (const auto last = stream.find("last_id")) {
    const StreamId id = RowReader::id(*last);
    if (id < state_.last_id)
      last->refuse("be removed, or reach the entry " + state_.last_id.text());
    state_.last_id = id;
  }
  const auto first = stream.find("first_id");
  const auto deleted = stream.find("max_deleted_id");
  const auto added = stream.find("entries_added");
  const auto has_counted = [](const StreamGroup& group) { return group.entries_read.has_value(); };
  if (!first && !deleted && !added && std::ranges::none_of(groups_, has_counted)) return;

  const StreamId named_first = first ? RowReader::id(*first) : StreamId{};
  state_.history = {.first_id = entries_.first_id().value_or(named_first),
                    .max_deleted_id = deleted ? RowReader::id(*deleted) : StreamId{},
                    .entries_added = added ? reader.count(*added) : state_.length};
  if (added && state_.history->entries_added < state_.length) {
    added->refuse(fmt::format("be removed, or count all {} entries", state_.length));
  }
}

void ExportedStream::feed(ValueSink& sink) const {
  sink.begin_value({.type = ValueType::stream, .parts = entries_.nodes().size()});
  for (const auto& [base, node] : entries_.nodes()) sink.stream_block(base, {node.bytes(), {}});
  sink.stream_state(state_);
  for (const StreamGroup& group : groups_) sink.stream_group(group);
  if (idempotency_) sink.stream_idempotency(*idempotency_);
  sink.end_value();
}

unsigned ExportedStream::least_version() const {
  if (idempotency_) return stream_version_with_idempotency;
  for (const StreamGroup& group : groups_) {
    for (const StreamConsumer& consumer : group.consumers) {
      if (consumer.active_time != consumer.seen_time) return stream_version_with_active_times;
    }
  }
  return state_.history ? stream_version_with_history : 1;
}

}  // namespace rdbkit::aof
