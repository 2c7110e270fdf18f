#include "aof/replay/keydb_replay.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "libcore/base/numbers.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/commands/command_table.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "libcore/values/hash_value.hpp"
#include "libcore/values/set_value.hpp"
#include "libcore/values/sorted_set_value.hpp"
#include "libcore/values/string_value.hpp"

namespace rdbkit::aof {
namespace {

/// The stand-in is a Value and not a string inside its entry, which SET would overwrite in place
/// without dropping the state.
void put_cron_job(Keyspace& keyspace, Database& database, std::string_view name,
                  std::optional<UnixMs> deadline) {
  const HashedKey key = database.hashed(name);
  keyspace.put(database, database.find(key),
               Entry::of_value(name, std::make_unique<StringValue>(), deadline), key.hash);
  database.keydb_state(name).is_cron_job = true;
}

/// `collection` is a hash, a set or a sorted set.
bool has_member(const Value& collection, std::string_view member) {
  if (const auto* hash = dynamic_cast<const HashValue*>(&collection)) {
    return hash->find(member).has_value();
  }
  if (const auto* set = dynamic_cast<const SetValue*>(&collection)) return set->contains(member);
  return dynamic_cast<const SortedSetValue&>(collection).score(member).has_value();
}

}  // namespace

bool may_be_keydbs(const LogFiles& log, const std::optional<Server>& writer) {
  return log.parts.size() == 1 && !(writer && writer->features.multi_part_log);
}

void KeydbBase::key(const KeyHeader& header, ValueReader& value) {
  if (header.member_deadlines == nullptr) return ForwardingSink::key(header, value);
  const auto& deadlines = header.member_deadlines->by_member;
  keys_.push_back({header.db, std::string{header.name}, {*header.member_deadlines}});
  if (!header.field_deadlines) return ForwardingSink::key(header, value);

  KeyHeader bare = header;
  bare.field_deadlines = false;
  bare_hash_.load(value, [&](std::string_view field, std::optional<UnixMs>& deadline) {
    if (deadlines.contains(field)) deadline.reset();
    bare.field_deadlines |= deadline.has_value();
    return true;
  });
  if (!bare.field_deadlines) bare_hash_.remove_deadline_column();
  ForwardingSink::key(bare, bare_hash_);
}

void KeydbBase::foreign_data(const ForeignData& data) {
  if (data.kind == LossKind::cron_jobs) {
    keys_.push_back({data.db, data.key, {.is_cron_job = true}, data.deadline});
  } else if (data.members.empty()) {
    ForwardingSink::foreign_data(data);
  }
}

void KeydbBase::attach_to(Keyspace& keyspace) {
  for (Key& key : keys_) {
    Database& database = keyspace.database(key.db);
    const bool exists = database.find(database.hashed(key.name)) != nullptr;
    if (key.state.is_cron_job && exists) {
      throw Error{ErrorKind::damaged, "the key occurs twice in database " + std::to_string(key.db)}
          .in_key(key.name);
    }
    if (key.state.is_cron_job) put_cron_job(keyspace, database, key.name, key.deadline);
    if (exists) database.keydb_state(key.name) = std::move(key.state);
  }
}

void KeydbBase::drop_deadlines(std::string_view file, const Diagnostics& diagnostics) {
  if (std::erase_if(keys_, [](const Key& key) { return !key.state.is_cron_job; }) == 0) return;
  diagnostics.warn(printable(file) +
                   ": KeyDB's member deadlines are ignored, as Redis and Valkey ignore them");
}

std::optional<std::string> KeydbRecords::run(KeydbRecord kind, Words words) {
  switch (kind) {
    case KeydbRecord::member_deadline: return set_member_deadline(words);
    case KeydbRecord::member_persist: remove_member_deadline(words[1], words[2]); break;
    case KeydbRecord::cron_job: return schedule(words);
    case KeydbRecord::merged_key: return merge_key(words);
    case KeydbRecord::peer_write: break;
  }
  return std::nullopt;
}

std::optional<std::string> KeydbRecords::set_member_deadline(Words words) {
  const auto deadline = parse_integer(words[3]);
  if (!deadline) return "its time is not an integer";
  Database& database = session_->database();
  const Entry* entry = database.find(database.hashed(words[1]));
  if (entry == nullptr) return std::nullopt;
  if (!can_have_member_deadlines(entry->type())) return "that key has no members";
  if (has_member(*entry->value(), words[2])) {
    database.keydb_state(words[1]).member_deadlines.by_member[std::string{words[2]}] = *deadline;
  }
  return std::nullopt;
}

void KeydbRecords::remove_member_deadline(std::string_view key, std::string_view member) {
  Database& database = session_->database();
  if (database.find_keydb_state(key) == nullptr) return;
  database.keydb_state(key).member_deadlines.by_member.erase(std::string{member});
}

/// The job never runs here. Each run that KeyDB made is in the log, as an EVAL.
std::optional<std::string> KeydbRecords::schedule(Words words) {
  if (!equals_ignoring_case(words[2], "single") && !equals_ignoring_case(words[2], "repeat")) {
    return "it says neither SINGLE nor REPEAT";
  }
  // A start may come before the interval.
  const auto first = parse_integer(words[3]);
  if (!first || parse_integer(words[4]).value_or(*first) <= 0) {
    return "its interval is not a positive integer";
  }
  put_cron_job(session_->keyspace(), session_->database(), words[1], std::nullopt);
  return std::nullopt;
}

/// KeyDB keeps whichever value has the later stamp, but a log has no stamps for its own writes.
std::optional<std::string> KeydbRecords::merge_key(Words words) {
  const auto deadline = parse_integer(words[3]);
  if (!deadline) return "its time is not an integer";
  const Database& database = session_->database();
  if (database.find(database.hashed(words[1])) != nullptr) {
    ++unmerged_keys_;
    return std::nullopt;
  }
  const bool expires = *deadline >= 0 && *deadline != INT64_MAX;
  const std::string time = std::to_string(expires ? std::max<UnixMs>(*deadline, 1) : 0);
  const std::array<std::string_view, 5> restore{"RESTORE", words[1], time, words[4], "ABSTTL"};
  ReplyWriter no_reply;
  if (session_->execute(find_command(restore[0]), restore, no_reply)) return std::nullopt;
  return session_->last_error();
}

void KeydbRecords::finish(const Diagnostics& diagnostics) const {
  if (unmerged_keys_ == 0) return;
  diagnostics.warn("skipped " + counted(unmerged_keys_, "KEYDB.MVCCRESTORE record") +
                   " for keys that exist: KeyDB keeps the newer value, and the log does not say "
                   "which that is");
}

}  // namespace rdbkit::aof
