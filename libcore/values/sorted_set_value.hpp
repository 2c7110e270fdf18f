#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "libcore/containers/direction.hpp"
#include "libcore/containers/owned_listpack.hpp"
#include "libcore/values/rank_range.hpp"
#include "libcore/values/score_table.hpp"
#include "libcore/values/value_builder.hpp"

namespace rdbkit {

/// A sorted set: a listpack of members and scores while it is small, then a ScoreTable.
/// No score is NaN. A member that is passed in must not view this set's own memory.
class SortedSetValue final : public Value {
 public:
  static constexpr ValueType static_type = ValueType::zset;

  /// The member's view is valid during the call only. A visitor must not change the set.
  using Visitor = std::function<void(const ScoredMember&)>;
  enum class Change : std::uint8_t { none, added, rescored };
  /// Whether a count of the members below a bound includes those that equal it.
  enum class Ties : std::uint8_t { excluded, included };

  SortedSetValue() = default;
  /// The listpack must be in order and free of repeats.
  explicit SortedSetValue(OwnedListpack pairs) : pairs_(std::move(pairs)) {}
  explicit SortedSetValue(std::unique_ptr<ScoreTable> table) : table_(std::move(table)) {}

  /// The result of a storing command, from distinct members in any order. Packed if it fits.
  static std::unique_ptr<SortedSetValue> from_members(std::vector<ScoredMember> members,
                                                      const ValueEnvironment& environment);

  std::optional<double> score(std::string_view member) const;
  std::optional<std::size_t> rank(std::string_view member) const;
  /// How many members have a score below `score`.
  std::size_t count_below_score(double score, Ties ties) const;
  /// How many members sort before `member`. This makes sense only if all scores are equal.
  std::size_t count_below_member(std::string_view member, Ties ties) const;

  void for_each(const Visitor& visit) const { for_each({0, size()}, Direction::forwards, visit); }
  void for_each(RankRange ranks, Direction direction, const Visitor& visit) const;
  /// As HashTable::scan(). A packed set is visited whole.
  std::uint64_t scan(std::uint64_t cursor, const Visitor& visit) const;
  /// The set must not be empty.
  void visit_random(Random& random, const Visitor& visit) const;

  /// Call before a command adds `count` members. If that many cannot be packed, the set unpacks at
  /// once, as it does on a server.
  void expect(std::size_t count, const ValueEnvironment& environment);
  Change set(std::string_view member, double score, const ValueEnvironment& environment);
  bool erase(std::string_view member);
  void erase(RankRange ranks);
  /// Leaves the packed form, if it is in it.
  void unpack(const ValueEnvironment& environment);
  /// Goes back to the packed form if the limits allow.
  void pack_if_small(const ValueEnvironment& environment);

  ValueType type() const override { return static_type; }
  Encoding encoding() const override { return table_ ? Encoding::skiplist : Encoding::listpack; }
  std::uint64_t size() const override { return table_ ? table_->size() : pairs_.count() / 2; }
  std::size_t allocated_bytes() const override;
  std::unique_ptr<Value> clone() const override;
  ValueStart start() const override;
  void feed(ValueSink& sink) const override;
  void prefetch() const override {
    table_ ? prefetch_lines(table_.get(), sizeof(ScoreTable)) : pairs_.prefetch();
  }

 private:
  template <class Predicate>
  std::size_t count_while(Predicate precedes) const;
  Change set_in_table(const ScoredMember& wanted);
  void insert_pair(const ScoredMember& added, const ValueEnvironment& environment);
  std::unique_ptr<ScoreTable> copy_to_table(std::uint64_t seed) const;

  OwnedListpack pairs_;
  std::unique_ptr<ScoreTable> table_;
};

std::unique_ptr<ValueBuilder> make_sorted_set_builder(const ValueEnvironment& environment);

}  // namespace rdbkit
