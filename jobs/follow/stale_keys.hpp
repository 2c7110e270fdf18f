#pragma once

#include <chrono>
#include <cstdint>
#include <cstring>
#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "libcore/io/spool.hpp"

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
///
/// A table holds those that are next to be read again. When it is full, as after a long first copy,
/// the others overflow into a nameless file, perhaps several times each.
class StaleKeys {
 public:
  struct Entry {
    Need need = Need::if_small;
    /// Where its latest change ends in the source's stream, and when we came to that.
    std::uint64_t changed_until = 0;
    std::chrono::microseconds changed_at{0};
    /// How often it has changed while it was being read.
    unsigned misses = 0;
    /// It was found to be big, and of a selected type.
    bool is_big = false;
    bool is_awaited = false;
  };
  using Table = std::unordered_map<KeyId, Entry, KeyId::Hash>;
  static constexpr std::size_t table_capacity = 100'000;

  /// Returns null if the key has overflowed.
  Entry* mark(std::uint32_t db, std::string_view name, Need need);
  /// Null unless the key is in the table.
  Entry* find(std::uint32_t db, std::string_view name) {
    if (table_.empty()) return nullptr;
    sought_.assign(db, name);
    const auto found = table_.find(sought_);
    return found == table_.end() ? nullptr : &found->second;
  }
  void erase(std::uint32_t db, std::string_view name) { table_.erase(KeyId{db, name}); }
  const Table& table() const { return table_; }

  std::uint64_t size() const { return table_.size() + overflowed_; }
  bool has_overflow() const { return overflowed_ != 0; }
  /// Moves keys from the overflow to the table, as far as there is room.
  void refill();

  /// Whether any of the keys that were stale at await_all() still is.
  bool has_awaited_keys() const;
  void await_all();

 private:
  Table table_;
  KeyId sought_{0, {}};
  Spool overflow_{1 * mib};
  std::uint64_t overflowed_ = 0;
  std::uint64_t refilled_bytes_ = 0;
};

}  // namespace rdbkit::jobs
