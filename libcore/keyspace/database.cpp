#include "libcore/keyspace/database.hpp"

#include <memory>

namespace rdbkit {
namespace {

/// An entry whose Value belongs to another entry.
struct ReleaseShell {
  void operator()(Entry* entry) const noexcept { Entry::release_shell(entry); }
};
using EntryShell = std::unique_ptr<Entry, ReleaseShell>;

bool holds_field_deadlines(const Entry& entry) {
  return entry.type() == ValueType::hash && entry.value()->earliest_field_deadline();
}

}  // namespace

std::size_t Database::allocated_bytes() const {
  return content_.bytes + content_.keys.allocated_bytes() + content_.deadlines.allocated_bytes() +
         content_.field_deadlines.allocated_bytes();
}

Entry& Database::add(EntryPtr entry, std::uint64_t hash) {
  link(*entry, hash);
  return *entry.release();
}

EntryPtr Database::extract(Entry& entry, std::uint64_t hash) {
  unlink(entry, hash);
  drop_metadata(entry.key());
  if (has_keydb_state()) drop_keydb_state(entry.key());
  return EntryPtr{&entry};
}

EntryPtr Database::replace(Entry& old, EntryPtr fresh, std::uint64_t hash) {
  relink(old, *fresh, hash);
  if (has_keydb_state()) drop_keydb_state(old.key());
  static_cast<void>(fresh.release());
  return EntryPtr{&old};
}

Entry& Database::set_deadline(Entry& entry, std::optional<UnixMs> deadline, std::uint64_t hash) {
  if (entry.try_set_deadline(deadline)) return entry;
  EntryShell fresh{entry.share_as(entry.key(), deadline)};
  relink(entry, *fresh, hash);
  Entry::release_shell(&entry);
  return *fresh.release();
}

Entry& Database::move(Entry& entry, std::uint64_t hash, Database& target, const HashedKey& to) {
  EntryShell fresh{entry.share_as(to.name, entry.deadline())};
  target.set_metadata(to.name, metadata(entry.key()));
  target.link(*fresh, to.hash);
  if (find_keydb_state(entry.key()) != nullptr) {
    target.keydb_state(to.name) = std::move(keydb_state(entry.key()));
  }
  Entry::release_shell(extract(entry, hash).release());
  return *fresh.release();
}

void Database::update_field_deadlines(Entry& entry, std::uint64_t hash) {
  const bool wanted = holds_field_deadlines(entry);
  if (wanted == entry.has_field_deadlines()) return;
  if (wanted) {
    content_.field_deadlines.insert(&entry, hash);
  } else {
    content_.field_deadlines.extract(entry.key(), hash);
  }
  entry.set_has_field_deadlines(wanted);
}

std::string_view Database::metadata(std::string_view key) const {
  const auto found = content_.metadata.find(key);
  return found == content_.metadata.end() ? std::string_view{} : found->second;
}

void Database::set_metadata(std::string_view key, std::string_view metadata) {
  if (!metadata.empty()) content_.metadata.insert_or_assign(std::string{key}, metadata);
}

const KeydbState* Database::find_keydb_state(std::string_view key) const {
  const auto found = content_.keydb.find(key);
  return found == content_.keydb.end() ? nullptr : &found->second;
}

KeydbState& Database::keydb_state(std::string_view key) { return content_.keydb[std::string{key}]; }

void Database::drop_keydb_state(std::string_view key) {
  const auto found = content_.keydb.find(key);
  if (found != content_.keydb.end()) content_.keydb.erase(found);
}

bool Database::continue_resize(std::size_t buckets) {
  content_.keys.continue_resize(buckets);
  content_.deadlines.continue_resize(buckets);
  content_.field_deadlines.continue_resize(buckets);
  return content_.keys.resizing() || content_.deadlines.resizing() ||
         content_.field_deadlines.resizing();
}

void Database::link(Entry& entry, std::uint64_t hash) {
  content_.keys.insert(&entry, hash);
  content_.bytes += entry.allocated_bytes();
  try {
    if (entry.has_deadline()) content_.deadlines.insert(&entry, hash);
    update_field_deadlines(entry, hash);
  } catch (const std::bad_alloc&) {
    unlink(entry, hash);
    throw;
  }
}

void Database::relink(Entry& old, Entry& fresh, std::uint64_t hash) {
  // Only an insertion can fail, so both come first.
  const bool gains_deadline = fresh.has_deadline() && !old.has_deadline();
  fresh.set_has_field_deadlines(holds_field_deadlines(fresh));
  if (gains_deadline) content_.deadlines.insert(&fresh, hash);
  if (fresh.has_field_deadlines() && !old.has_field_deadlines()) {
    try {
      content_.field_deadlines.insert(&fresh, hash);
    } catch (const std::bad_alloc&) {
      if (gains_deadline) content_.deadlines.extract(fresh.key(), hash);
      throw;
    }
  }

  const auto hand_over = [&](Index& index, bool lists_fresh) {
    if (lists_fresh) {
      index.replace(&old, &fresh, hash);
    } else {
      index.extract(old.key(), hash);
    }
  };
  if (old.has_deadline()) hand_over(content_.deadlines, fresh.has_deadline());
  if (old.has_field_deadlines()) hand_over(content_.field_deadlines, fresh.has_field_deadlines());
  content_.keys.replace(&old, &fresh, hash);
  content_.bytes += fresh.allocated_bytes() - old.allocated_bytes();
}

void Database::unlink(Entry& entry, std::uint64_t hash) {
  if (entry.has_deadline()) content_.deadlines.extract(entry.key(), hash);
  if (entry.has_field_deadlines()) content_.field_deadlines.extract(entry.key(), hash);
  content_.keys.extract(entry.key(), hash);
  content_.bytes -= entry.allocated_bytes();
}

void Database::drop_metadata(std::string_view key) {
  const auto found = content_.metadata.find(key);
  if (found != content_.metadata.end()) content_.metadata.erase(found);
}

}  // namespace rdbkit
