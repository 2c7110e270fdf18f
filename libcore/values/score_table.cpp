#include "libcore/values/score_table.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace rdbkit {

OwnedItem<ScoredItem> ScoredItem::make(std::string_view member, double score) {
  auto item = allocate_item(sizeof(double) + prefixed_text::size_of(member));
  item->set_score(score);
  prefixed_text::write(item->block() + sizeof(double), member);
  return item;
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

float ScoreTable::roughen(double score) {
  constexpr double largest = std::numeric_limits<float>::max();
  return static_cast<float>(std::clamp(score, -largest, largest));
}

std::size_t ScoreTable::allocated_bytes() const {
  return allocation_size(sizeof(ScoreTable)) + members_.allocated_bytes() +
         order_.allocated_bytes();
}

std::size_t ScoreTable::rank_of(const ScoredMember& wanted) const {
  const float rough = roughen(wanted.score);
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

void ScoreTable::rescore(ScoredItem& item, double score) {
  const std::size_t old_rank = rank_of(item.view());
  const std::size_t new_rank = rank_of({item.key(), score});
  // Only the insertion can fail, so it comes first.
  order_.insert(new_rank, {item, score});
  order_.erase(new_rank <= old_rank ? old_rank + 1 : old_rank);
  item.set_score(score);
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
