#include "libcore/keyspace/watch.hpp"

#include <algorithm>

#include "libcore/flow/expiry_rule.hpp"

namespace rdbkit {
namespace {

bool holds_expired_key(const Database& database, std::string_view key, UnixMs now) {
  const Entry* entry = database.keys().find(key);
  return entry != nullptr && has_expired(entry->deadline(), now);
}

}  // namespace

void Watches::add(WatchList& list, const Database& database, std::string_view key, UnixMs now) {
  std::vector<Watcher>& watchers = by_database_[&database][std::string{key}];
  if (std::ranges::find(watchers, &list, &Watcher::list) != watchers.end()) return;
  list.keys.emplace_back(&database, key);
  watchers.push_back({&list, holds_expired_key(database, key, now)});
}

void Watches::clear(WatchList& list) {
  for (const auto& [database, key] : list.keys) {
    WatchersByKey& watched = by_database_.at(database);
    std::vector<Watcher>& watchers = watched.at(key);
    std::erase_if(watchers, [&](const Watcher& watcher) { return watcher.list == &list; });
    if (watchers.empty()) watched.erase(key);
    if (watched.empty()) by_database_.erase(database);
  }
  list = {};
}

bool Watches::is_broken(const WatchList& list, UnixMs now) const {
  return list.changed || std::ranges::any_of(list.keys, [&](const auto& watched) {
           const auto& [database, key] = watched;
           const std::vector<Watcher>& watchers = by_database_.at(database).at(key);
           return holds_expired_key(*database, key, now) &&
                  !std::ranges::find(watchers, &list, &Watcher::list)->saw_expired_key;
         });
}

void Watches::content_replaced(const Database& database, const Database* replacement) {
  const auto watched = by_database_.find(&database);
  if (watched == by_database_.end()) return;
  for (const auto& [key, watchers] : watched->second) {
    if (replacement != nullptr && replacement->keys().find(key) != nullptr) {
      key_changed(database, key);
    } else if (database.keys().find(key) != nullptr) {
      key_removed(database, key);
    }
  }
}

void Watches::signal(const Database& database, std::string_view key, KeyEvent event) {
  const auto watched = by_database_.find(&database);
  if (watched == by_database_.end()) return;
  const auto watchers = watched->second.find(key);
  if (watchers == watched->second.end()) return;
  for (Watcher& watcher : watchers->second) {
    if (event == KeyEvent::changed || !watcher.saw_expired_key) watcher.list->changed = true;
    watcher.saw_expired_key = false;
  }
}

}  // namespace rdbkit
