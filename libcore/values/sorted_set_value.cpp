#include "libcore/values/sorted_set_value.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "libcore/flow/unpack.hpp"

namespace rdbkit {
namespace {

/// Reads the pair at `position` and moves past it.
ScoredMember read_scored_pair(const OwnedListpack& pairs, OwnedListpack::Position& position,
                              NumberBuffer& buffer) {
  const std::string_view member = pairs.read(position).text(buffer);
  const Element score = pairs.read(position);
  return {member, score.is_integer() ? static_cast<double>(score.integer()) : packed_score(score)};
}

/// Whole scores are packed as integers. That turns -0 into 0, but servers that use ziplists keep
/// the sign.
Element score_element(double score, NumberBuffer& buffer, const ValueEnvironment& environment) {
  const bool keeps_sign =
      score == 0 && std::signbit(score) && !environment.profile.server.features.listpacks;
  if (std::abs(score) <= 0x1p62 && score == std::trunc(score) && !keeps_sign) {
    return Element{static_cast<std::int64_t>(score)};
  }
  return Element{format_double(score, buffer)};
}

}  // namespace

std::unique_ptr<SortedSetValue> SortedSetValue::from_members(std::vector<ScoredMember> members,
                                                             const ValueEnvironment& environment) {
  std::sort(members.begin(), members.end());
  auto table = std::make_unique<ScoreTable>(environment.random.next());
  ScoreTable::Loader loader{*table, members.size()};
  for (const ScoredMember& member : members) loader.add(member);
  loader.finish();
  auto value = std::make_unique<SortedSetValue>(std::move(table));
  value->pack_if_small(environment);
  return value;
}

std::optional<double> SortedSetValue::score(std::string_view member) const {
  if (table_) {
    const ScoredItem* item = table_->items().find(member);
    return item != nullptr ? std::optional{item->score()} : std::nullopt;
  }
  const auto position = pairs_.find(member, 2);
  if (position == pairs_.end()) return std::nullopt;
  return packed_score(pairs_.at(pairs_.advance(position)));
}

std::optional<std::size_t> SortedSetValue::rank(std::string_view member) const {
  const auto found = score(member);
  if (!found) return std::nullopt;
  const ScoredMember wanted{member, *found};
  if (table_) return table_->rank_of(wanted);
  return count_while([&](const ScoredMember& other) { return other < wanted; });
}

template <class Predicate>
std::size_t SortedSetValue::count_while(Predicate precedes) const {
  if (table_) return table_->count_while(precedes);
  NumberBuffer buffer;
  std::size_t count = 0;
  for (auto at = OwnedListpack::begin(); at != pairs_.end(); ++count) {
    if (!precedes(read_scored_pair(pairs_, at, buffer))) break;
  }
  return count;
}

std::size_t SortedSetValue::count_below_score(double score, Ties ties) const {
  return count_while([&](const ScoredMember& other) {
    return ties == Ties::included ? other.score <= score : other.score < score;
  });
}

std::size_t SortedSetValue::count_below_member(std::string_view member, Ties ties) const {
  return count_while([&](const ScoredMember& other) {
    return ties == Ties::included ? other.member <= member : other.member < member;
  });
}

void SortedSetValue::for_each(RankRange ranks, Direction direction, const Visitor& visit) const {
  if (table_) return table_->for_each(ranks.first, ranks.last, direction, visit);
  const bool reversed = direction == Direction::backwards;
  NumberBuffer buffer;
  auto position = pairs_.seek(2 * (reversed ? ranks.last : ranks.first));
  for (std::size_t left = ranks.size(); left > 0; --left) {
    auto pair = reversed ? pairs_.retreat(position, 2) : position;
    position = pair;
    visit(read_scored_pair(pairs_, pair, buffer));
    if (!reversed) position = pair;
  }
}

std::uint64_t SortedSetValue::scan(std::uint64_t cursor, const Visitor& visit) const {
  if (table_) {
    return table_->items().scan(cursor, [&](const ScoredItem& item) { visit(item.view()); });
  }
  for_each(visit);
  return 0;
}

void SortedSetValue::visit_random(Random& random, const Visitor& visit) const {
  const std::size_t chosen = random.below(size());
  for_each({chosen, chosen + 1}, Direction::forwards, visit);
}

void SortedSetValue::expect(std::size_t count, const ValueEnvironment& environment) {
  if (count > environment.limits().zset_max_listpack_entries &&
      environment.profile.server.features.size_hints) {
    unpack(environment);
  }
}

SortedSetValue::Change SortedSetValue::set(std::string_view member, double score,
                                           const ValueEnvironment& environment) {
  if (table_) return set_in_table({member, score});
  if (const auto position = pairs_.find(member, 2); position != pairs_.end()) {
    if (packed_score(pairs_.at(pairs_.advance(position))) == score) return Change::none;
    pairs_.erase(position, 2);
    insert_pair({member, score}, environment);
    return Change::rescored;
  }
  const EncodingLimits& limits = environment.limits();
  if (size() >= limits.zset_max_listpack_entries ||
      member.size() > limits.zset_max_listpack_value || !pairs_.has_room_for(member.size())) {
    unpack(environment);
    return set_in_table({member, score});
  }
  insert_pair({member, score}, environment);
  return Change::added;
}

SortedSetValue::Change SortedSetValue::set_in_table(const ScoredMember& wanted) {
  const std::uint64_t hash = table_->items().hash(wanted.member);
  table_->prefetch(hash);
  ScoredItem* item = table_->items().find(wanted.member, hash);
  if (item == nullptr) {
    table_->insert(wanted, hash);
    return Change::added;
  }
  if (item->score() == wanted.score) return Change::none;
  table_->rescore(*item, wanted.score, hash);
  return Change::rescored;
}

void SortedSetValue::insert_pair(const ScoredMember& added, const ValueEnvironment& environment) {
  NumberBuffer buffer;
  auto position = OwnedListpack::begin();
  for (auto next = position; next != pairs_.end(); position = next) {
    if (added < read_scored_pair(pairs_, next, buffer)) break;
  }
  pairs_.insert(position,
                {Element::compact(added.member), score_element(added.score, buffer, environment)});
}

bool SortedSetValue::erase(std::string_view member) {
  if (table_) return table_->erase(member);
  const auto position = pairs_.find(member, 2);
  if (position == pairs_.end()) return false;
  pairs_.erase(position, 2);
  return true;
}

void SortedSetValue::erase(RankRange ranks) {
  if (!table_) return pairs_.erase(pairs_.seek(2 * ranks.first), 2 * ranks.size());
  for (std::size_t rank = ranks.last; rank > ranks.first; --rank) table_->erase_rank(rank - 1);
}

std::unique_ptr<ScoreTable> SortedSetValue::copy_to_table(std::uint64_t seed) const {
  auto table = std::make_unique<ScoreTable>(seed);
  ScoreTable::Loader loader{*table, size()};
  for_each([&](const ScoredMember& member) { loader.add(member); });
  loader.finish();
  return table;
}

void SortedSetValue::unpack(const ValueEnvironment& environment) {
  if (table_) return;
  table_ = copy_to_table(environment.random.next());
  pairs_ = {};
}

void SortedSetValue::pack_if_small(const ValueEnvironment& environment) {
  const EncodingLimits& limits = environment.limits();
  if (!table_ || size() > limits.zset_max_listpack_entries) return;
  OwnedListpack pairs;
  bool fits = true;
  for_each([&](const ScoredMember& item) {
    fits = fits && item.member.size() <= limits.zset_max_listpack_value &&
           pairs.has_room_for(item.member.size());
    if (!fits) return;
    NumberBuffer buffer;
    pairs.append({Element::compact(item.member), score_element(item.score, buffer, environment)});
  });
  if (!fits) return;
  pairs_ = std::move(pairs);
  table_.reset();
}

std::size_t SortedSetValue::allocated_bytes() const {
  return allocation_size(sizeof(SortedSetValue)) +
         (table_ ? table_->allocated_bytes() : pairs_.allocated_bytes());
}

std::unique_ptr<Value> SortedSetValue::clone() const {
  if (table_) return std::make_unique<SortedSetValue>(copy_to_table(table_->items().seed()));
  return std::make_unique<SortedSetValue>(pairs_.clone());
}

ValueStart SortedSetValue::start() const {
  if (table_) return {.type = static_type, .parts = size()};
  return {.type = static_type, .encoding = StoredEncoding::listpack, .parts = 1};
}

void SortedSetValue::feed(ValueSink& sink) const {
  const ValueStart value_start = start();
  sink.begin_value(value_start);
  if (table_) {
    // Descending, as servers write it: their skiplists load fastest that way.
    table_->for_each(0, size(), Direction::backwards,
                     [&](const ScoredMember& item) { sink.member(item.member, item.score); });
  } else {
    sink.listpack(value_start, {.bytes = pairs_.bytes()});
  }
  sink.end_value();
}

}  // namespace rdbkit
