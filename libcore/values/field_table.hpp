#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/containers/item_table.hpp"
#include "libcore/containers/prefixed_text.hpp"
#include "libcore/containers/ranked_tree.hpp"
#include "libcore/values/table_loader.hpp"
#include "rdbkit/clock.hpp"

namespace rdbkit {

struct HashField {
  std::string_view name;
  std::string_view value;
  std::optional<UnixMs> deadline;
};

/// One allocation: the name, the value, and a byte that says whether a deadline follows.
class FieldItem : ItemWithTail<FieldItem> {
 public:
  static OwnedItem<FieldItem> make(const HashField& field);

  std::string_view key() const { return prefixed_text::read(block()); }
  HashField view() const {
    const std::string_view name = key();
    const std::string_view value = prefixed_text::read(name.data() + name.size());
    const char* marker = value.data() + value.size();
    if (*marker == 0) return {name, value};
    return {name, value, load_le<UnixMs>(marker + 1)};
  }
  std::size_t block_size() const { return size_of(view()); }

 private:
  static std::size_t size_of(const HashField& field) {
    return prefixed_text::size_of(field.name) + prefixed_text::size_of(field.value) + 1 +
           (field.deadline ? sizeof(UnixMs) : 0);
  }
};

/// A large hash: a table that owns the fields, and a tree of those that have a deadline.
class FieldTable {
 public:
  /// Fills an empty table.
  class Loader {
   public:
    Loader(FieldTable& table, std::uint64_t claimed_count)
        : table_(table), fields_(table.fields_, claimed_count) {}

    /// As TableLoader's. After an exception the table may only be destroyed.
    void add(const HashField& field);
    void finish() { fields_.finish(); }

   private:
    FieldTable& table_;
    TableLoader<FieldItem> fields_;
  };

  explicit FieldTable(std::uint64_t seed) : fields_(seed) {}

  const HashTable<FieldItem, FreeBlock>& items() const { return fields_.items(); }
  std::size_t size() const { return fields_.size(); }
  std::size_t allocated_bytes() const;
  /// The field with the earliest deadline, if any has one.
  std::optional<HashField> next_to_expire() const;

  /// Returns whether the field is new. Its views may lie in the field that it replaces.
  bool set(const HashField& field);
  bool erase(std::string_view name);

 private:
  struct Scheduled {
    UnixMs deadline;
    const FieldItem* item;
  };

  /// The order is by deadline and then by name, so that expiry does not depend on addresses.
  std::size_t rank_in_schedule(const HashField& field) const;
  void schedule(const FieldItem& item);
  void unschedule(const FieldItem& item);

  ItemTable<FieldItem> fields_;
  RankedTree<Scheduled> schedule_;
};

}  // namespace rdbkit
