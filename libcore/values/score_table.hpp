#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/containers/item_table.hpp"
#include "libcore/containers/prefixed_text.hpp"
#include "libcore/containers/ranked_tree.hpp"
#include "libcore/values/table_loader.hpp"

namespace rdbkit {

/// A member and its score, in the order of a sorted set: by score, then by bytes.
struct ScoredMember {
  std::string_view member;
  double score = 0;

  friend bool operator<(const ScoredMember& left, const ScoredMember& right) {
    return left.score != right.score ? left.score < right.score : left.member < right.member;
  }
};

/// One allocation: the score, then the member.
class ScoredItem : ItemWithTail<ScoredItem> {
 public:
  static OwnedItem<ScoredItem> make(std::string_view member, double score);

  std::string_view key() const { return prefixed_text::read(block() + sizeof(double)); }
  double score() const { return load_le<double>(block()); }
  void set_score(double score) { store_le(block(), score); }
  ScoredMember view() const { return {key(), score()}; }
  std::size_t block_size() const { return sizeof(double) + prefixed_text::size_of(key()); }
};

/// A large sorted set: a hash table that owns the items, and a ranked tree that orders them.
class ScoreTable {
 public:
  /// Fills an empty table. Members that come in ascending or descending order are not searched for.
  class Loader {
   public:
    Loader(ScoreTable& table, std::uint64_t claimed_count)
        : table_(table), members_(table.members_, claimed_count) {}

    /// As TableLoader's. After an exception the table may only be destroyed.
    void add(const ScoredMember& added);
    void finish() { members_.finish(); }

   private:
    ScoreTable& table_;
    TableLoader<ScoredItem> members_;
    /// The ends of the order so far. They view the table's own items.
    ScoredMember lowest_;
    ScoredMember highest_;
  };

  explicit ScoreTable(std::uint64_t seed) : members_(seed) {}

  const HashTable<ScoredItem, FreeBlock>& items() const { return members_.items(); }
  std::size_t size() const { return order_.size(); }
  std::size_t allocated_bytes() const;

  /// How many items come before `wanted`, which need not be in the set.
  std::size_t rank_of(const ScoredMember& wanted) const;
  /// How many items satisfy `precedes(ScoredMember)`. They must all come before the others.
  template <class Predicate>
  std::size_t count_while(Predicate precedes) const {
    return order_.partition_point([&](const Slot& slot) { return precedes(slot.item()->view()); });
  }
  template <class Visitor>
  void for_each(std::size_t first, std::size_t last, bool reversed, Visitor&& visit) const {
    order_.for_each(first, last, reversed, [&](const Slot& slot) { visit(slot.item()->view()); });
  }

  /// The member must be absent. `hash` is items().hash() of it.
  void insert(const ScoredMember& added, std::uint64_t hash);
  void rescore(ScoredItem& item, double score);
  bool erase(std::string_view member);
  void erase_rank(std::size_t rank);

 private:
  /// The tree's reference to an item. It carries the score in single precision, which settles
  /// most comparisons without a cache miss on the item, in 12 bytes rather than 16.
  class [[gnu::packed]] Slot {
   public:
    Slot() = default;
    Slot(const ScoredItem& item, double score) : item_(&item), rough_score_(roughen(score)) {}

    const ScoredItem* item() const { return item_; }
    float rough_score() const { return rough_score_; }

   private:
    const ScoredItem* item_;
    float rough_score_;
  };

  /// Never reverses the order of two scores.
  static float roughen(double score);

  ItemTable<ScoredItem> members_;
  RankedTree<Slot> order_;
};

}  // namespace rdbkit
