#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>

namespace rdbkit::jobs {

/// A key of the source, as one string that a table can hold.
class KeyId {
 public:
  KeyId(std::uint32_t db, std::string_view name) { assign(db, name); }

  void assign(std::uint32_t db, std::string_view name) {
    bytes_.resize(sizeof db);
    std::memcpy(bytes_.data(), &db, sizeof db);
    bytes_.append(name);
  }
  std::uint32_t db() const {
    std::uint32_t db = 0;
    std::memcpy(&db, bytes_.data(), sizeof db);
    return db;
  }
  std::string_view name() const { return std::string_view{bytes_}.substr(sizeof(std::uint32_t)); }

  friend bool operator==(const KeyId&, const KeyId&) = default;
  struct Hash {
    std::size_t operator()(const KeyId& id) const { return std::hash<std::string>{}(id.bytes_); }
  };

 private:
  std::string bytes_;
};

/// How badly a key needs to be read again from the source. The values are stored.
enum class Need : std::uint8_t {
  /// It is as right as a replica's would be, but a detail may differ. Not worth a big copy.
  if_small,
  /// The same, at the end of a run. It is then read once only, so it may be larger.
  unless_huge,
  /// It is wrong on the target, or may be.
  always,
};

/// The keys of one shard that no command can bring up to date on the target.
class StaleKeys {
 public:
  struct Entry {
    Need need = Need::if_small;
    /// Where its latest change ends in the source's stream, and when we came to that.
    std::uint64_t changed_until = 0;
    std::chrono::microseconds changed_at{0};
    /// How often it has changed while it was being read.
    unsigned misses = 0;
    bool is_big = false;
  };
  using Table = std::unordered_map<KeyId, Entry, KeyId::Hash>;

  void mark(std::uint32_t db, std::string_view name, Need need) {
    Entry& entry = table_[KeyId{db, name}];
    entry.need = std::max(entry.need, need);
  }
  /// Null unless the key is stale.
  Entry* find(std::uint32_t db, std::string_view name) {
    if (table_.empty()) return nullptr;
    sought_.assign(db, name);
    const auto found = table_.find(sought_);
    return found == table_.end() ? nullptr : &found->second;
  }
  void erase(std::uint32_t db, std::string_view name) { table_.erase(KeyId{db, name}); }

  const Table& all() const { return table_; }

 private:
  Table table_;
  KeyId sought_{0, {}};
};

}  // namespace rdbkit::jobs
