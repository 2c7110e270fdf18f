#include "aof/replay/field_deadline_rule.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "libcore/commands/command.hpp"
#include "libcore/flow/expiry_rule.hpp"
#include "libcore/values/hash_value.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::array<std::string_view, 7> commands_that_set_field_deadlines{
    "hpexpireat", "hsetex", "restore", "hexpireat", "hpexpire", "hexpire", "hgetex"};

}  // namespace

PastFieldDeadline past_field_deadline_on(const std::optional<Server>& writer) {
  // A base can be older than its log's records: the server may have been upgraded, to either.
  if (!writer || !writer->features.field_deadlines) return PastFieldDeadline::unknown;
  return writer->family == Family::redis ? PastFieldDeadline::deleted : PastFieldDeadline::kept;
}

void FieldDeadlineRule::after_dump() {
  if (rule_ == PastFieldDeadline::kept) return;
  for (auto& [id, database] : keyspace_->dataset().databases) {
    std::vector<std::string> keys;
    database.keys_with_field_deadlines().for_each(
        [&keys](const Entry& entry) { keys.emplace_back(entry.key()); });
    for (const std::string& key : keys) apply(database, key);
  }
}

void FieldDeadlineRule::look_at(Database& database, const Record& record) {
  if (rule_ == PastFieldDeadline::kept) return;
  const auto& setters = commands_that_set_field_deadlines;
  if (std::find(setters.begin(), setters.end(), record.command->name) != setters.end()) {
    apply(database, record.words[1]);
  } else if (!deleted_.empty()) {
    forget(database.id(), record);
  }
}

void FieldDeadlineRule::apply(Database& database, std::string_view name) {
  const HashedKey key = database.hashed(name);
  const Entry* entry = database.find(key);
  const UnixMs now = keyspace_->clock().now();
  if (entry == nullptr || !entry->has_field_deadlines()) return;
  if (!has_expired(entry->value()->earliest_field_deadline(), now)) return;
  if (rule_ == PastFieldDeadline::unknown) {
    throw Error{
        ErrorKind::unsupported,
        "a hash field's deadline is in the past, which Redis and Valkey replay differently, "
        "and the log does not say which of them wrote it"}
        .in_key(std::string{name})
        .with_advice("name the writer, as in --written-by redis-7.4 or --written-by valkey-9.0");
  }
  keyspace_->open_value(database, *entry, key)
      .expire_fields(now, SIZE_MAX, [&](std::string_view field) {
        ++deleted_fields_;
        if (remembers_deletions_) deleted_[{database.id(), std::string{name}}].emplace(field);
      });
  keyspace_->close_values();
}

void FieldDeadlineRule::forget(std::uint32_t db, const Record& record) {
  const std::string_view command = record.command->name;
  if (command == "del" || command == "unlink") {
    for (const std::string_view key : record.words.subspan(1))
      deleted_.erase({db, std::string{key}});
  } else if (command == "hdel") {
    const auto fields = deleted_.find({db, std::string{record.words[1]}});
    if (fields == deleted_.end()) return;
    for (const std::string_view field : record.words.subspan(2))
      fields->second.erase(std::string{field});
    if (fields->second.empty()) deleted_.erase(fields);
  }
}

void FieldDeadlineRule::report_deletions(RemovalListener& listener) const {
  for (const auto& [place, fields] : deleted_) {
    const Database& database = keyspace_->database(place.first);
    const Entry* entry = database.find(database.hashed(place.second));
    if (entry != nullptr && entry->type() != ValueType::hash) continue;
    const auto* hash = entry != nullptr ? static_cast<const HashValue*>(entry->value()) : nullptr;
    for (const std::string& field : fields) {
      if (hash == nullptr || !hash->find(field))
        listener.field_expired(place.first, place.second, field);
    }
  }
}

}  // namespace rdbkit::aof
