#include "aof/replay/slot_eraser.hpp"

#include <utility>
#include <vector>

#include "libcore/commands/command.hpp"

namespace rdbkit::aof {

void SlotEraser::erase(const SlotSet& slots) {
  // Looking at one word costs about as much as passing over this many keys.
  constexpr std::size_t keys_per_word = 4;
  if (!std::exchange(is_pending_, true)) {
    patience_ = 0;
    for (const auto& [id, database] : keyspace_->dataset().databases) {
      patience_ += static_cast<std::int64_t>(database.size() / keys_per_word);
    }
  }
  pending_ |= slots;
  patience_ -= static_cast<std::int64_t>(renewed_.size() / 64);
  std::erase_if(renewed_, [&slots](const auto& names) { return slots[names.first]; });
}

// Every argument is taken for a key. That needs no table, and is harmless: a key that is deleted
// here was due to go anyway.
void SlotEraser::catch_up_with(const Record& record) {
  constexpr std::size_t bytes_per_word = 64;
  patience_ -=
      static_cast<std::int64_t>(record.words.size() + record.bytes.size() / bytes_per_word);
  const bool reads_unnamed_keys = record.command != nullptr && record.command->name == "sort";
  if (patience_ < 0 || reads_unnamed_keys) return settle();

  for (const std::string_view word : record.words.subspan(1)) {
    const std::uint16_t slot = cluster_slot(word);
    if (pending_[slot] && renewed_[slot].emplace(word).second) erase_name(word);
  }
}

void SlotEraser::erase_name(std::string_view name) {
  const HashedKey key = keyspace_->hashed(name);
  for (auto& [id, database] : keyspace_->dataset().databases) {
    if (Entry* entry = database.find(key)) {
      keyspace_->remove(database, *entry, key.hash, Removal::deleted);
    }
  }
}

void SlotEraser::settle() {
  if (!std::exchange(is_pending_, false)) return;
  for (auto& [id, database] : keyspace_->dataset().databases) {
    std::vector<Entry*> doomed;
    database.keys().for_each([&](Entry& entry) {
      const std::uint16_t slot = cluster_slot(entry.key());
      if (!pending_[slot]) return;
      const auto names = renewed_.find(slot);
      if (names == renewed_.end() || !names->second.contains(entry.key())) doomed.push_back(&entry);
    });
    for (Entry* entry : doomed) {
      keyspace_->remove(database, *entry, keyspace_->hashed(entry->key()).hash, Removal::deleted);
    }
  }
  pending_.reset();
  renewed_.clear();
}

}  // namespace rdbkit::aof
