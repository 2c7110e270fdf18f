#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "libcore/containers/owned_listpack.hpp"
#include "libcore/values/field_table.hpp"
#include "libcore/values/value_builder.hpp"

namespace rdbkit {

/// A hash: a listpack while it is small, then a FieldTable. With deadlines, Redis's listpack holds
/// triples in order of deadline, the fields without one last; Valkey always uses the table.
///
/// It knows no clock: an expired field is there until it is erased. What is passed in must not
/// view this hash's own memory, except a name that is being erased.
class HashValue final : public Value {
 public:
  static constexpr ValueType static_type = ValueType::hash;

  /// The views are valid during the call only. A visitor must not change the hash.
  using Visitor = std::function<void(const HashField&)>;

  /// Valid until the next change.
  struct Found {
    Element value;
    std::optional<UnixMs> deadline;
  };

  HashValue() = default;
  /// The names must be distinct, and triples in order.
  HashValue(OwnedListpack entries, bool has_triples)
      : entries_(std::move(entries)), has_triples_(has_triples) {}
  explicit HashValue(std::unique_ptr<FieldTable> table) : table_(std::move(table)) {}

  std::optional<Found> find(std::string_view name) const;
  void for_each(const Visitor& visit) const;
  /// As HashTable::scan(). A packed hash is visited whole.
  std::uint64_t scan(std::uint64_t cursor, const Visitor& visit) const;
  /// The hash must not be empty.
  void visit_random(Random& random, const Visitor& visit) const;

  /// Announces a command's names and values: servers leave the packed form at once if they are too
  /// many or too long.
  void expect(std::span<const std::string_view> names_and_values,
              const ValueEnvironment& environment);
  /// Announces a command that may set deadlines: Redis then changes to triples at once.
  void expect_deadlines(const ValueEnvironment& environment);

  /// Sets the value and the deadline. Returns whether the field is new.
  bool set(const HashField& field, const ValueEnvironment& environment);
  /// Does nothing if the field is absent.
  void set_deadline(std::string_view name, std::optional<UnixMs> deadline,
                    const ValueEnvironment& environment);
  bool erase(std::string_view name);

  ValueType type() const override { return static_type; }
  Encoding encoding() const override;
  std::uint64_t size() const override {
    return table_ ? table_->size() : entries_.count() / stride();
  }
  std::size_t allocated_bytes() const override;
  std::unique_ptr<Value> clone() const override;
  ValueStart start() const override;
  void feed(ValueSink& sink) const override;
  void prefetch() const override { entries_.prefetch(); }
  std::optional<UnixMs> earliest_field_deadline() const override;
  void expire_fields(UnixMs now, std::size_t limit, const FieldVisitor& removed) override;

 private:
  std::size_t stride() const { return has_triples_ ? 3 : 2; }
  /// Reads what follows a name in the listpack, and moves past it.
  Found read_value(OwnedListpack::Position& position) const;
  void visit_packed(OwnedListpack::Position& position, const Visitor& visit) const;
  bool can_pack(const HashField& field, const ValueEnvironment& environment) const;
  bool set_packed(const HashField& field);
  OwnedListpack::Position place_for(std::optional<UnixMs> deadline) const;
  std::unique_ptr<FieldTable> copy_to_table(std::uint64_t seed) const;
  void unpack(const ValueEnvironment& environment);

  OwnedListpack entries_;
  std::unique_ptr<FieldTable> table_;
  bool has_triples_ = false;
};

std::unique_ptr<ValueBuilder> make_hash_builder(const ValueEnvironment& environment);

}  // namespace rdbkit
