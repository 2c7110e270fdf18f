#include "libcore/values/score_table.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace rdbkit {

float roughen_score(double score) {
  constexpr double largest = std::numeric_limits<float>::max();
  return static_cast<float>(std::clamp(score, -largest, largest));
}

OwnedItem<ScoredItem> ScoredItem::make(std::string_view member, double score) {
  const bool is_long = member.size() >= long_member_tag - wide_score_bit;
  const bool is_wide = is_long || roughen_score(score) != score;
  auto item = allocate_item((is_long ? prefixed_text::long_prefix_size : 1) + member.size() +
                            (is_wide ? sizeof(double) : sizeof(float)));
  if (is_long) {
    prefixed_text::write_long(item->block(), member);
  } else {
    *item->block() = static_cast<char>(member.size() | (is_wide ? wide_score_bit : 0U));
    std::copy(member.begin(), member.end(), item->block() + 1);
  }
  item->set_score(score);
  return item;
}

void ScoredItem::set_score(double score) {
  char* const at = block() + score_offset();
  is_wide() ? store_le(at, score) : store_le(at, static_cast<float>(score));
}

void ScoreTable::Loader::add(const ScoredMember& added) {
  auto item = ScoredItem::make(added.member, added.score);
  const std::size_t count = table_.size();
  const bool is_lowest = count == 0 || added < lowest_;
  const bool is_highest = count == 0 || (!is_lowest && highest_ < added);
  const std::size_t rank = is_lowest ? 0 : is_highest ? count : table_.rank_of(added);
  if (is_lowest) lowest_ = item->view();
  if (is_highest) highest_ = item->view();
  table_.order_.insert(rank, {*item, added.score});
  members_.add(std::move(item));
}

std::size_t ScoreTable::allocated_bytes() const {
  return allocation_size(sizeof(ScoreTable)) + members_.allocated_bytes() +
         order_.allocated_bytes();
}

std::size_t ScoreTable::rank_of(const ScoredMember& wanted) const {
  const float rough = roughen_score(wanted.score);
  return order_.partition_point([&](const Slot& slot) {
    return slot.rough_score() != rough ? slot.rough_score() < rough : slot.item()->view() < wanted;
  });
}

void ScoreTable::insert(const ScoredMember& added, std::uint64_t hash) {
  auto item = ScoredItem::make(added.member, added.score);
  const std::size_t rank = rank_of(added);
  order_.insert(rank, {*item, added.score});
  try {
    members_.add(std::move(item), hash);
  } catch (...) {
    order_.erase(rank);
    throw;
  }
}

void ScoreTable::rescore(ScoredItem& item, double score, std::uint64_t hash) {
  const std::size_t old_rank = rank_of(item.view());
  const std::size_t new_rank = rank_of({item.key(), score});
  // Only these two steps can fail, so they come first.
  auto wider = item.has_room_for(score) ? nullptr : ScoredItem::make(item.key(), score);
  order_.insert(new_rank, {wider ? *wider : item, score});
  order_.erase(new_rank <= old_rank ? old_rank + 1 : old_rank);
  if (wider) {
    members_.replace(item, std::move(wider), hash);
  } else {
    item.set_score(score);
  }
}

bool ScoreTable::erase(std::string_view member) {
  const auto item = members_.extract(member);
  if (item) order_.erase(rank_of(item->view()));
  return item != nullptr;
}

void ScoreTable::erase_rank(std::size_t rank) {
  members_.extract(order_.erase(rank).item()->key());
}

}  // namespace rdbkit
