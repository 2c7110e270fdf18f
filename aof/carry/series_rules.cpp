#include "aof/carry/series_rules.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "aof/carry/series_names.hpp"
#include "aof/log/module_commands.hpp"
#include "libcore/base/text.hpp"
#include "libcore/values/module_value.hpp"

namespace rdbkit::aof {
namespace {

/// RESTORE takes the rules off a series of an older version than this.
constexpr unsigned first_version_restored_with_rules = 5;

const ModuleValue* stored_series_in(const Entry* entry) {
  if (entry == nullptr || entry->type() != ValueType::module) return nullptr;
  const auto* value = dynamic_cast<const ModuleValue*>(entry->value());
  return value != nullptr && value->module().name() == module_type::time_series ? value : nullptr;
}

std::optional<SeriesNames> stored_names_in(const Entry* entry) {
  const ModuleValue* series = stored_series_in(entry);
  return series != nullptr ? names_in_series(series->module(), series->items()) : std::nullopt;
}

/// The names that a series has on the server, whether it is stored or carried here.
SeriesNames linked_names_in(const Entry* entry) {
  const CarriedValue* carried = CarriedValue::in(entry);
  if (carried == nullptr) return stored_names_in(entry).value_or(SeriesNames{});
  SeriesNames names;
  for (const auto& rule : carried->rules) {
    if (rule->source.id == carried->id()) {
      names.destinations.push_back(rule->destination.name);
    } else {
      names.source = rule->source.name;
    }
  }
  return names;
}

bool has_destination(const SeriesNames& series, std::string_view name) {
  return std::ranges::count(series.destinations, name) != 0;
}

/// The stored series that rules connect to `first`, which is among them. Each has its key's name.
std::map<std::string, SeriesNames> connected_series(const Database& database,
                                                    const SeriesNames& first) {
  std::map<std::string, SeriesNames> found{{first.own, first}};
  std::vector<const SeriesNames*> pending{&found.begin()->second};
  const auto follow = [&](const std::string& name, const auto& points_back) {
    if (found.contains(name)) return;
    std::optional<SeriesNames> other = stored_names_in(find_entry(database, name));
    if (!other || !points_back(*other)) return;
    other->own = name;
    pending.push_back(&found.emplace(name, *std::move(other)).first->second);
  };
  while (!pending.empty()) {
    const SeriesNames& series = *pending.back();
    pending.pop_back();
    if (series.source) {
      follow(*series.source,
             [&](const SeriesNames& other) { return has_destination(other, series.own); });
    }
    for (const std::string& name : series.destinations) {
      follow(name, [&](const SeriesNames& other) { return other.source == series.own; });
    }
  }
  return found;
}

/// Turns stored series into carried ones that share their rules.
class SeriesAdoption {
 public:
  SeriesAdoption(const Database& database, std::map<std::string, SeriesNames> series,
                 StepMaker& steps)
      : series_(std::move(series)) {
    for (const auto& [name, names] : series_) {
      const ModuleId module = stored_series_in(find_entry(database, name))->module();
      values_.emplace(name, std::make_unique<CarriedValue>(steps, module));
    }
    for (const auto& [name, names] : series_) {
      add_state(*stored_series_in(find_entry(database, name)), names, steps);
    }
  }

  void put_into(Keyspace& keyspace, Database& database) {
    for (auto& [name, value] : values_) {
      const HashedKey key = database.hashed(name);
      Entry* old = database.find(key);
      keyspace.put(database, old, Entry::of_value(name, std::move(value), old->deadline()),
                   key.hash);
    }
  }

 private:
  void add_state(const ModuleValue& stored, const SeriesNames& names, StepMaker& steps) {
    CarriedValue& value = *values_.at(names.own);
    std::vector<CarriedStep::KeyUse> keys{{.id = value.id()}};
    if (names.source) {
      value.rules.push_back(rule_between(*names.source, names.own));
      value.rules.back()->destination.id = value.id();
      keys.push_back({.id = value.rules.back()->source.id});
    }
    for (const std::string& destination : names.destinations) {
      value.rules.push_back(rule_between(names.own, destination));
      value.rules.back()->source.id = value.id();
      keys.push_back({.id = value.rules.back()->destination.id});
    }
    const auto state = steps.state(stored.module(), stored.items(), std::move(keys));
    state->links_series = series_.size() > 1;
    value.advance_to(state);
    value.latest_time = latest_time_in_series(stored.module(), stored.items());
    for (const auto& rule : value.rules) rule->made_by.push_back(state);
  }

  /// Its ends have ids only if the two series name each other.
  std::shared_ptr<SeriesRule> rule_between(const std::string& source,
                                           const std::string& destination) {
    std::shared_ptr<SeriesRule>& rule = rules_[{source, destination}];
    if (rule) return rule;
    rule = std::make_shared<SeriesRule>(SeriesRule{{.name = source}, {.name = destination}});
    if (source != destination && series_.contains(source) && series_.contains(destination) &&
        series_.at(destination).source == source &&
        has_destination(series_.at(source), destination)) {
      rule->source.id = values_.at(source)->id();
      rule->destination.id = values_.at(destination)->id();
    }
    return rule;
  }

  std::map<std::string, SeriesNames> series_;
  std::map<std::string, std::unique_ptr<CarriedValue>> values_;
  std::map<std::pair<std::string, std::string>, std::shared_ptr<SeriesRule>> rules_;
};

bool has_both_ends(const SeriesRule& rule) {
  return rule.source.id != no_carried_id && rule.destination.id != no_carried_id &&
         rule.source.id != rule.destination.id;
}

/// Null unless the rule holds, and its other series lies in `database` under the name in the rule.
CarriedValue* other_series(const Database& database, const SeriesRule& rule,
                           const CarriedValue& series) {
  if (rule.dropped_by || !has_both_ends(rule)) return nullptr;
  const SeriesRule::End& end = rule.source.id == series.id() ? rule.destination : rule.source;
  CarriedValue* other = CarriedValue::in(find_entry(database, end.name));
  return other != nullptr && other->id() == end.id ? other : nullptr;
}

/// When the steps are played, both series stay side by side to the end. So the rule has to be
/// deleted at the point where the server dropped it.
void drop_rule(SeriesRule& rule, CarriedValue& series, StepMaker& steps) {
  if (rule.dropped_by) return series.also_need(rule.dropped_by);
  const std::array<std::string_view, 3> words{"TS.DELETERULE"};
  CarriedSteps earlier = std::move(rule.made_by);
  earlier.insert(earlier.end(), series.key().last_steps.begin(), series.key().last_steps.end());
  rule.dropped_by =
      steps.command(words, {{1, rule.source.id}, {2, rule.destination.id}}, std::move(earlier));
  series.advance_to(rule.dropped_by);
}

}  // namespace

bool is_stored_series_with_links(const Entry& entry) {
  const std::optional<SeriesNames> names = stored_names_in(&entry);
  return names && names->has_links();
}

void carry_stored_series(Keyspace& keyspace, Database& database, std::string_view name,
                         StepMaker& steps) {
  const Entry* entry = find_entry(database, name);
  std::optional<SeriesNames> names = stored_names_in(entry);
  if (!names) {
    throw CannotCarry{
        "the time series cannot be decoded, so the keys that its rules change are not known", name};
  }
  names->own = name;
  std::map<std::string, SeriesNames> series = connected_series(database, *names);
  if (series.size() > 1 &&
      stored_series_in(entry)->module().version() < first_version_restored_with_rules) {
    throw CannotCarry{
        "the time series has rules, and is in so old a form that RESTORE would drop them", name};
  }
  SeriesAdoption{database, std::move(series), steps}.put_into(keyspace, database);
}

void drop_broken_rules(const Database& database, CarriedValue& series, StepMaker& steps) {
  std::vector<std::shared_ptr<SeriesRule>> whole;
  for (std::shared_ptr<SeriesRule>& rule : series.rules) {
    if (other_series(database, *rule, series) != nullptr) {
      whole.push_back(std::move(rule));
    } else if (has_both_ends(*rule)) {
      drop_rule(*rule, series, steps);
    }
  }
  series.rules = std::move(whole);
}

std::vector<CarriedValue*> series_fed_by(const Database& database, CarriedValue& series,
                                         StepMaker& steps) {
  std::vector<CarriedValue*> fed{&series};
  std::set<CarriedId> seen{series.id()};
  // Old releases of the module let a destination have rules of its own.
  for (std::size_t next = 0; next < fed.size(); ++next) {
    CarriedValue& source = *fed[next];
    const auto is_its_own = [&source](const auto& rule) { return rule->source.id == source.id(); };
    if (std::ranges::none_of(source.rules, is_its_own)) continue;
    drop_broken_rules(database, source, steps);
    for (const auto& rule : source.rules) {
      if (is_its_own(rule) && seen.insert(rule->destination.id).second) {
        fed.push_back(other_series(database, *rule, source));
      }
    }
  }
  return fed;
}

void refuse_rule_across_databases(const Database& first_database, std::string_view name,
                                  const CarriedValue& series) {
  for (const auto& rule : series.rules) {
    if (rule->source.id == series.id() &&
        linked_names_in(find_entry(first_database, rule->destination.name)).source == name) {
      throw CannotCarry{
          "this record may change old samples, and the module then applies the rule "
          "to " +
              quote(rule->destination.name) + " in database 0 instead",
          name};
    }
  }
}

SeriesRule* rule_feeding(const CarriedValue& series) {
  const auto found = std::ranges::find(series.rules, series.id(),
                                       [](const auto& rule) { return rule->destination.id; });
  return found != series.rules.end() ? found->get() : nullptr;
}

void refuse_second_rule(const Database& database, const CarriedValue& series,
                        std::string_view new_name) {
  const SeriesRule* rule = rule_feeding(series);
  const CarriedValue* source = rule != nullptr ? other_series(database, *rule, series) : nullptr;
  if (source == nullptr) return;
  for (const auto& other : source->rules) {
    if (other->source.id != source->id() || other->destination.name != new_name) continue;
    throw CannotCarry{"renaming this time series to " + quote(new_name) + " makes two rules of " +
                          quote(rule->source.name) + " feed it",
                      rule->destination.name};
  }
}

void rename_series(Keyspace& keyspace, Database& database, std::string_view name) {
  const HashedKey key = database.hashed(name);
  Entry* entry = database.find(key);
  if (const CarriedValue* series = CarriedValue::in(entry)) {
    for (const auto& rule : series->rules) {
      (rule->source.id == series->id() ? rule->source : rule->destination).name = name;
    }
  } else if (std::optional<SeriesNames> names = stored_names_in(entry);
             names && names->own != name) {
    names->own = name;
    const ModuleValue& old = *stored_series_in(entry);
    auto renamed = std::make_unique<ModuleValue>(
        old.module(), with_series_names(old.module(), old.items(), *names));
    keyspace.put(database, entry, Entry::of_value(name, std::move(renamed), entry->deadline()),
                 key.hash);
  }
}

void refuse_revived_rule(const Database& database, std::string_view name) {
  const Entry* entry = find_entry(database, name);
  const CarriedValue* series = CarriedValue::in(entry);
  const auto refuse_unless_known = [&](const Entry* other_entry) {
    const CarriedValue* other = CarriedValue::in(other_entry);
    if (series == nullptr && other == nullptr) return;
    const auto is_shared = [&](const auto& rule) {
      return std::ranges::count(other->rules, rule) != 0;
    };
    if (series != nullptr && other != nullptr && std::ranges::any_of(series->rules, is_shared)) {
      return;
    }
    throw CannotCarry{"this time series and " + quote(other_entry->key()) +
                          " come to name each other in a rule that had lost one "
                          "of its series, and only the module can tell the result",
                      name};
  };
  const SeriesNames names = linked_names_in(entry);
  if (names.source) {
    const Entry* source = find_entry(database, *names.source);
    if (has_destination(linked_names_in(source), name)) refuse_unless_known(source);
  }
  for (const std::string& destination_name : names.destinations) {
    const Entry* destination = find_entry(database, destination_name);
    if (linked_names_in(destination).source == name) refuse_unless_known(destination);
  }
}

}  // namespace rdbkit::aof
