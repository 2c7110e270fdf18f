#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <utility>
#include <variant>

#include "libcore/containers/item_table.hpp"
#include "libcore/containers/owned_intset.hpp"
#include "libcore/containers/owned_listpack.hpp"
#include "libcore/containers/prefixed_text.hpp"
#include "libcore/values/value_builder.hpp"

namespace rdbkit {

/// A member of a large set, in one allocation.
class SetItem : ItemWithTail<SetItem> {
 public:
  static OwnedItem<SetItem> make(std::string_view member);

  std::string_view key() const { return prefixed_text::read(block()); }
  std::size_t block_size() const { return prefixed_text::size_of(key()); }
};

/// A set: an intset while all members are integers, or a listpack, and past their limits a table.
/// A member that is passed in must not view this set's own memory, unless it is being erased.
class SetValue final : public Value {
 public:
  static constexpr ValueType static_type = ValueType::set;

  using Table = ItemTable<SetItem>;
  using Members = std::variant<OwnedIntset, OwnedListpack, std::unique_ptr<Table>>;
  /// The view is valid during the call only. A visitor must not change the set.
  using Visitor = std::function<void(std::string_view member)>;

  SetValue() = default;
  /// The members must be distinct.
  explicit SetValue(Members members) : members_(std::move(members)) {}

  bool contains(std::string_view member) const;
  void for_each(const Visitor& visit) const;
  /// As HashTable::scan(). A packed set is visited whole.
  std::uint64_t scan(std::uint64_t cursor, const Visitor& visit) const;
  /// The set must not be empty.
  void visit_random(Random& random, const Visitor& visit) const;

  /// Announces a command that brings `count` members, from `first` on: servers then pick the
  /// encoding at once.
  void expect(std::string_view first, std::size_t count, const ValueEnvironment& environment);
  /// Both return whether the set changed.
  bool add(std::string_view member, const ValueEnvironment& environment);
  bool erase(std::string_view member);

  ValueType type() const override { return static_type; }
  Encoding encoding() const override;
  std::uint64_t size() const override;
  std::size_t allocated_bytes() const override;
  std::unique_ptr<Value> clone() const override;
  ValueStart start() const override;
  void feed(ValueSink& sink) const override;
  void prefetch() const override {
    if (const auto* numbers = integers()) numbers->prefetch();
    if (const auto* set = packed()) set->prefetch();
  }

 private:
  const OwnedIntset* integers() const { return std::get_if<OwnedIntset>(&members_); }
  const OwnedListpack* packed() const { return std::get_if<OwnedListpack>(&members_); }
  /// Only if neither of the above.
  Table& table() const { return *std::get<std::unique_ptr<Table>>(members_); }

  /// Leaves the intset for whichever encoding can take `member` too.
  void make_room_for_text(std::string_view member, const ValueEnvironment& environment);
  std::unique_ptr<Table> copy_to_table(std::uint64_t seed) const;
  void unpack(const ValueEnvironment& environment);

  Members members_;
};

std::unique_ptr<ValueBuilder> make_set_builder(const ValueEnvironment& environment);

}  // namespace rdbkit
