#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/containers/direction.hpp"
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

/// The nearest float, which never reverses the order of two scores.
float roughen_score(double score);

/// One allocation: a tag, the member and the score. The tag has the member's length, and a bit that
/// says whether the score needs a double. Counts and ranks fit a float, which often halves an item.
class ScoredItem : ItemWithTail<ScoredItem> {
 public:
  static OwnedItem<ScoredItem> make(std::string_view member, double score);

  std::string_view key() const {
    if (tag() != long_member_tag) return {block() + 1, std::size_t{tag()} % wide_score_bit};
    return prefixed_text::read(block());
  }
  double score() const {
    const char* at = block() + score_offset();
    return is_wide() ? load_le<double>(at) : load_le<float>(at);
  }
  bool has_room_for(double score) const { return is_wide() || roughen_score(score) == score; }
  /// Only if it has room.
  void set_score(double score);
  ScoredMember view() const { return {key(), score()}; }
  std::size_t block_size() const {
    return score_offset() + (is_wide() ? sizeof(double) : sizeof(float));
  }

 private:
  static constexpr std::uint8_t wide_score_bit = 0x80;
  /// Four bytes of length follow, and the score is wide.
  static constexpr std::uint8_t long_member_tag = prefixed_text::long_marker;

  std::uint8_t tag() const { return byte_at(block()); }
  bool is_wide() const { return tag() >= wide_score_bit; }
  std::size_t score_offset() const { return static_cast<std::size_t>(key().end() - block()); }
};

/// A large sorted set: a hash table that owns the items, and a ranked tree that orders them.
class ScoreTable {
 public:
  /// Fills an empty table. Members that come in ascending or descending order are not searched for.
  class Loader {
   public:
    Loader(ScoreTable& table, std::uint64_t claimed_count)
        : table_(table), members_(table.members_, claimed_count) {}

    /// Throws as TableLoader::add() does. After an exception the table may only be destroyed.
    void add(const ScoredMember& added);
    void finish() { members_.finish(); }

   private:
    ScoreTable& table_;
    TableLoader<ScoredItem> members_;
    /// The lowest and highest members so far. They point into the table's own items.
    ScoredMember lowest_;
    ScoredMember highest_;
  };

  explicit ScoreTable(std::uint64_t seed) : members_(seed) {}

  const HashTable<ScoredItem, FreeBlock>& items() const { return members_.items(); }
  std::size_t size() const { return order_.size(); }
  std::size_t allocated_bytes() const;
  /// Starts loading what a change to the member with that hash reads first.
  void prefetch(std::uint64_t hash) const {
    items().prefetch(hash);
    order_.prefetch_root();
  }

  /// How many items come before `wanted`, which need not be in the set.
  std::size_t rank_of(const ScoredMember& wanted) const;
  /// How many items satisfy `precedes(ScoredMember)`. They must all come before the others.
  template <class Predicate>
  std::size_t count_while(Predicate precedes) const {
    return order_.partition_point([&](const Slot& slot) { return precedes(slot.item()->view()); });
  }
  template <class Visitor>
  void for_each(std::size_t first, std::size_t last, Direction direction, Visitor&& visit) const {
    order_.for_each(first, last, direction, [&](const Slot& slot) { visit(slot.item()->view()); });
  }

  /// The member must be absent. `hash` is items().hash() of it.
  void insert(const ScoredMember& added, std::uint64_t hash);
  void rescore(ScoredItem& item, double score, std::uint64_t hash);
  bool erase(std::string_view member);
  void erase_rank(std::size_t rank);

 private:
  /// The tree's reference to an item. It carries the score in single precision, which settles
  /// most comparisons without a cache miss on the item, in 12 bytes rather than 16.
  class [[gnu::packed]] Slot {
   public:
    Slot() = default;
    Slot(const ScoredItem& item, double score) : item_(&item), rough_score_(roughen_score(score)) {}

    const ScoredItem* item() const { return item_; }
    float rough_score() const { return rough_score_; }
    void prefetch() const { prefetch_line(item_); }

   private:
    const ScoredItem* item_;
    float rough_score_;
  };

  ItemTable<ScoredItem> members_;
  RankedTree<Slot> order_;
};

}  // namespace rdbkit
