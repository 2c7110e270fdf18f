#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "libcore/keyspace/database.hpp"

namespace rdbkit {

/// One client's watched keys.
struct WatchList {
  std::vector<std::pair<const Database*, std::string>> keys;
  bool changed = false;
};

/// Who watches which key.
class Watches {
 public:
  void add(WatchList& list, const Database& database, std::string_view key, UnixMs now);
  /// Must be called before a list is destroyed.
  void clear(WatchList& list);
  /// Whether a key of the list has changed, or has expired since it was first watched.
  bool is_broken(const WatchList& list, UnixMs now) const;

  void key_changed(const Database& database, std::string_view key) {
    if (!by_database_.empty()) signal(database, key, KeyEvent::changed);
  }
  void key_removed(const Database& database, std::string_view key) {
    if (!by_database_.empty()) signal(database, key, KeyEvent::removed);
  }
  /// Call before `database` is emptied, or before its keys are replaced by those of `replacement`.
  void content_replaced(const Database& database, const Database* replacement);

 private:
  enum class KeyEvent { changed, removed };

  struct Watcher {
    WatchList* list;
    /// The key had already expired when it was watched, so its removal changes nothing.
    bool saw_expired_key;
  };
  using WatchersByKey = std::map<std::string, std::vector<Watcher>, std::less<>>;

  void signal(const Database& database, std::string_view key, KeyEvent event);

  std::map<const Database*, WatchersByKey> by_database_;
};

}  // namespace rdbkit
