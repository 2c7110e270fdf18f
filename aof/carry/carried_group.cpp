#include "aof/carry/carried_group.hpp"

#include <algorithm>
#include <queue>
#include <set>
#include <unordered_map>
#include <utility>

#include "aof/carry/series_names.hpp"
#include "aof/log/record.hpp"
#include "libcore/values/module_value.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {
namespace {

using StepKind = CarriedStep::Kind;

/// All the steps that the keys need, in order.
std::vector<const CarriedStep*> needed_steps(std::span<const PlacedKey* const> keys) {
  // A step builds only on earlier ones. So if the latest is always taken first, its repeats come
  // right after it.
  std::priority_queue<std::pair<std::uint64_t, const CarriedStep*>> pending;
  const auto need = [&pending](const CarriedSteps& steps) {
    for (const auto& step : steps) pending.emplace(step->number, step.get());
  };
  for (const PlacedKey* key : keys) need(key->carried->last_steps);
  std::vector<const CarriedStep*> steps;
  while (!pending.empty()) {
    const CarriedStep* step = pending.top().second;
    pending.pop();
    if (!steps.empty() && steps.back() == step) continue;
    steps.push_back(step);
    need(step->builds_on);
  }
  std::ranges::reverse(steps);
  return steps;
}

/// The values that a step makes, changes or reads. A state only mentions the others in its rules.
std::span<const CarriedStep::KeyUse> values_in(const CarriedStep& step) {
  return std::span{step.keys}.first(step.kind == StepKind::state ? 1 : step.keys.size());
}

/// Disjoint sets of ids.
class IdSets {
 public:
  void add(CarriedId id) { parents_.try_emplace(id, id); }
  bool has(CarriedId id) const { return parents_.contains(id); }
  void join(CarriedId one, CarriedId other) { parents_.at(root_of(one)) = root_of(other); }

  CarriedId root_of(CarriedId id) {
    while (parents_.at(id) != id) id = parents_.at(id) = parents_.at(parents_.at(id));
    return id;
  }

 private:
  std::unordered_map<CarriedId, CarriedId> parents_;
};

IdSets sets_joined_by(const std::vector<const CarriedStep*>& steps) {
  IdSets sets;
  for (const CarriedStep* step : steps) {
    for (const CarriedStep::KeyUse& key : values_in(*step)) sets.add(key.id);
  }
  for (const CarriedStep* step : steps) {
    for (const CarriedStep::KeyUse& key : step->keys) {
      if (sets.has(key.id)) sets.join(key.id, step->keys.front().id);
    }
  }
  return sets;
}

class StateReader final : public ValueReader {
 public:
  StateReader(ModuleId module, std::string items) : value_(module, std::move(items)) {}
  void read(ValueSink& sink) override { value_.feed(sink); }

 private:
  ModuleValue value_;
};

}  // namespace

KeyHeader PlacedKey::header() const {
  return {.db = db,
          .name = name,
          .type = ValueType::module,
          .module = carried->module,
          .deadline = is_deadline_in_doubt ? std::nullopt : deadline,
          .carried = carried};
}

std::vector<CarriedGroup> CarriedGroup::of(std::span<const PlacedKey> keys) {
  std::vector<const PlacedKey*> pointers;
  pointers.reserve(keys.size());
  for (const PlacedKey& key : keys) pointers.push_back(&key);
  return of(pointers);
}

std::vector<CarriedGroup> CarriedGroup::of(std::span<const PlacedKey* const> keys) {
  std::map<std::size_t, std::vector<const PlacedKey*>> by_source;
  for (const PlacedKey* key : keys) by_source[key->source].push_back(key);
  std::vector<CarriedGroup> groups;
  for (const auto& [source, its_keys] : by_source) add_groups(its_keys, groups);
  std::ranges::stable_sort(groups, {},
                           [](const CarriedGroup& group) { return group.first_key().db; });
  return groups;
}

void CarriedGroup::add_groups(std::span<const PlacedKey* const> keys,
                              std::vector<CarriedGroup>& groups) {
  const std::vector<const CarriedStep*> steps = needed_steps(keys);
  IdSets sets = sets_joined_by(steps);
  std::unordered_map<CarriedId, std::size_t> places;
  const auto group_of = [&](CarriedId id) -> CarriedGroup& {
    const auto [place, is_new] = places.try_emplace(sets.root_of(id), groups.size());
    if (is_new) groups.emplace_back();
    return groups[place->second];
  };
  for (const CarriedStep* step : steps) {
    CarriedGroup& group = group_of(step->keys.front().id);
    group.steps_.push_back(step);
    for (const CarriedStep::KeyUse& key : values_in(*step)) group.members_.try_emplace(key.id);
  }
  for (const PlacedKey* key : keys) {
    CarriedGroup& group = group_of(key->carried->id);
    group.members_.at(key->carried->id).placed = key;
    if (group.first_key_ == nullptr || key->carried->id < group.first_key_->carried->id) {
      group.first_key_ = key;
    }
    if (key->is_deadline_in_doubt && key->deadline) {
      group.deadline_steps_.emplace(key->carried->deadline_step, *key->deadline);
    }
  }
}

bool CarriedGroup::needs_one_database() const {
  return members_.size() > 1 && std::ranges::any_of(steps_, [](const CarriedStep* step) {
           return step->kind != StepKind::copy &&
                  step->keys.end() != std::ranges::find_if(step->keys, [step](const auto& key) {
                    return key.id != step->keys.front().id;
                  });
         });
}

bool CarriedGroup::links_series() const {
  return std::ranges::any_of(steps_, &CarriedStep::links_series);
}

std::uint32_t CarriedGroup::database_near(std::uint32_t wanted) const {
  std::optional<std::uint32_t> needed;
  for (const CarriedStep* step : steps_) {
    if (!step->database) continue;
    if (needed && (*needed == 0) != (*step->database == 0)) {
      throw Error{ErrorKind::unsupported,
                  "old samples of this time series, or of one that it builds on, were changed both "
                  "in database 0 and outside it, where the module treats rules differently"}
          .in_key(first_key_->name)
          .with_advice("load the log into a server and run BGREWRITEAOF");
    }
    needed = step->database;
  }
  return needed && (*needed == 0) != (wanted == 0) ? *needed : wanted;
}

bool CarriedGroup::looks_into_database_zero() const {
  return std::ranges::any_of(
      steps_, [](const CarriedStep* step) { return step->database.value_or(0) != 0; });
}

void CarriedGroup::play(Player& player, const std::string& missing_name) const {
  std::set<CarriedId> made;
  for (const CarriedStep* step : steps_) {
    const CarriedId id = step->keys.front().id;
    switch (step->kind) {
      case StepKind::state: play_state(*step, player, missing_name); break;
      case StepKind::command: play_command(*step, player); break;
      case StepKind::copy:
        play_copy(*step, player);
        made.insert(step->keys.back().id);
        break;
      case StepKind::deadline:
        if (const auto found = deadline_steps_.find(step); found != deadline_steps_.end()) {
          player.possible_deadline(members_.at(id), found->second);
        }
        break;
    }
    if (made.insert(id).second) player.created(members_.at(id));
  }
}

void CarriedGroup::play_state(const CarriedStep& step, Player& player,
                              const std::string& missing_name) const {
  const Member& member = members_.at(step.keys.front().id);
  std::optional<SeriesNames> names = names_in_series(step.module, step.bytes);
  if (names) {
    auto key = step.keys.begin();
    const auto next_name = [&] {
      const auto found = members_.find((key++)->id);
      return found != members_.end() ? found->second.name : missing_name;
    };
    names->own = next_name();
    if (names->source) names->source = next_name();
    for (std::string& destination : names->destinations) destination = next_name();
  }
  StateReader value{step.module,
                    names ? with_series_names(step.module, step.bytes, *names) : step.bytes};
  player.state(
      {.db = member.db, .name = member.name, .type = ValueType::module, .module = step.module},
      value);
}

void CarriedGroup::play_command(const CarriedStep& step, Player& player) const {
  std::vector<std::string_view> words;
  frame_record(step.bytes, words);
  for (const CarriedStep::KeyUse& key : step.keys) words[key.word] = members_.at(key.id).name;
  player.command(members_.at(step.keys.front().id).db, words);
}

void CarriedGroup::play_copy(const CarriedStep& step, Player& player) const {
  const Member& source = members_.at(step.keys.front().id);
  const Member& copy = members_.at(step.keys.back().id);
  const std::string db = std::to_string(copy.db);
  std::vector<std::string_view> words{"COPY", source.name, copy.name};
  if (copy.db != source.db) words.insert(words.end(), {"DB", db});
  player.command(source.db, words);
}

}  // namespace rdbkit::aof
