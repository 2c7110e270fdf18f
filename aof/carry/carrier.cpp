#include "aof/carry/carrier.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "aof/carry/module_arguments.hpp"
#include "aof/carry/series_rules.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/command_facts.hpp"
#include "libcore/values/module_value.hpp"

namespace rdbkit::aof {
namespace {

using Effect = ModuleCommand::Effect;
using IfAbsent = ModuleCommand::IfAbsent;

bool fits(const ModuleCommand& command, Words words) {
  if (!fits_arity(command.arity, words.size())) return false;
  if (command.takes_triples()) return words.size() % 3 == 1;
  if (command.keys.count_at == 0) return true;
  const auto count_at = static_cast<std::size_t>(command.keys.count_at);
  const std::uint64_t count = parse_unsigned(words[count_at]).value_or(0);
  return count != 0 && count < words.size() - count_at;
}

/// The words must fit the command.
std::vector<std::size_t> key_words_of(const ModuleCommand& command, Words words) {
  const KeyPositions& keys = command.keys;
  const std::size_t last = keys.last < 0 ? words.size() - 1 : static_cast<std::size_t>(keys.last);
  std::vector<std::size_t> found;
  for (std::size_t at = 1; at <= last; at += static_cast<std::size_t>(keys.step))
    found.push_back(at);
  if (keys.count_at == 0) return found;
  const auto count_at = static_cast<std::size_t>(keys.count_at);
  const std::uint64_t count = parse_unsigned(words[count_at]).value_or(0);
  for (std::size_t at = count_at + 1; at <= count_at + count; ++at) found.push_back(at);
  return found;
}

bool is_of_wrong_type(const Entry& entry, const ModuleCommand& command) {
  return entry.type() != ValueType::module ||
         is_wrong_type_for(command, entry.value()->start().module.name());
}

bool has_json_path(Effect effect) {
  return effect == Effect::sets_path || effect == Effect::patches_path ||
         effect == Effect::deletes_path;
}

bool may_delete_key(const ModuleCommand& command, Words words) {
  if (command.effect == Effect::removes_vector) return true;
  if (command.effect == Effect::deletes_path) return depth_of_path(words) != PathDepth::deeper;
  if (command.effect != Effect::patches_path || depth_of_path(words) == PathDepth::deeper) {
    return false;
  }
  return words[3].find("null") != std::string_view::npos;
}

}  // namespace

Carrier::Call::Call(Database& in, const ModuleCommand& called, Words with)
    : database(in), command(called), words(with), key_words(key_words_of(called, with)) {}

std::optional<std::string> Carrier::carry(Database& database, const ModuleCommand& command,
                                          Words words) {
  if (!fits(command, words)) return "it has the wrong number of arguments";
  if (command.takes_triples()) return carry_triples(database, command, words);
  const Call call{database, command, words};
  refuse_if_unclear(call);
  if (auto failure = why_it_fails(call)) return failure;
  if (command.effect == Effect::creates_rule || command.effect == Effect::deletes_rule) {
    return apply_to_rule(call);
  }
  apply(call);
  return std::nullopt;
}

/// JSON.MSET does all or nothing. TS.MADD leaves out only the samples that fail.
std::optional<std::string> Carrier::carry_triples(Database& database, const ModuleCommand& command,
                                                  Words words) {
  const std::vector<std::vector<std::string_view>> shares = split_by_key(command, words);
  std::vector<Call> calls;
  std::optional<std::string> failure;
  for (const Words share : shares) {
    Call call{database, command, share};
    refuse_if_unclear(call);
    if (auto cause = why_it_fails(call)) {
      failure = std::move(cause);
    } else {
      calls.push_back(std::move(call));
    }
  }
  if (failure && (calls.empty() || command.effect == Effect::sets_path)) return failure;
  for (const Call& call : calls) apply(call);
  return std::nullopt;
}

void Carrier::refuse_if_unclear(const Call& call) const {
  if (has_json_path(call.command.effect) && depth_of_path(call.words) == PathDepth::unclear) {
    throw CannotCarry{
        "only the module can tell whether the path " + quote(call.words[2]) + " is the root",
        call.key()};
  }
  if (options_.has_compaction_policy && call.command.type == module_type::time_series) {
    throw CannotCarry{
        "under ts-compaction-policy, the server makes series that the log does not name",
        call.key()};
  }
}

std::optional<std::string> Carrier::why_it_fails(const Call& call) {
  const ModuleCommand& command = call.command;
  for (std::size_t index = 0; index < call.key_words.size(); ++index) {
    const Entry* entry = find_entry(call.database, call.key(index));
    if (entry != nullptr && is_of_wrong_type(*entry, command)) {
      const CarriedValue* value = CarriedValue::in(entry);
      if (value == nullptr || !value->key().may_be_gone) return "a key has the wrong type";
      conclude_gone(call.database, call.key(index));
      entry = nullptr;
    }
    if (entry != nullptr && command.if_absent == IfAbsent::reserves) return "the key exists";
    const bool may_be_absent = command.if_absent == IfAbsent::does_nothing ||
                               (index == 0 && creates_key(command, call.words));
    if (entry == nullptr && !may_be_absent) return "a key does not exist";
    // The other triples have the same key.
    if (command.takes_triples()) break;
  }
  return std::nullopt;
}

void Carrier::apply(const Call& call) {
  const Effect effect = call.command.effect;
  if (call.command.if_absent == IfAbsent::does_nothing &&
      find_entry(call.database, call.key()) == nullptr) {
    return;
  }
  if (effect == Effect::deletes_path && depth_of_path(call.words) == PathDepth::root) {
    return remove(call.database, call.key());
  }

  CarriedValue& value = written_value(call);
  if (effect == Effect::changes_samples) return change_samples(call, value);
  std::vector changed{&value};
  for (std::size_t at = 1; effect == Effect::merges_digests && at < call.key_words.size(); ++at) {
    changed.push_back(&carried(call.database, call.key(at)));
  }
  const std::shared_ptr<CarriedStep> step = step_of(call, changed);
  for (CarriedValue* each : changed) each->advance_to(step);

  if (effect == Effect::sets_path && replaces_document(call.words)) value.replace_by(step);
  if (may_delete_key(call.command, call.words)) doubt_existence(value);
  if (effect == Effect::merges_digests) {
    const HashedKey key = call.database.hashed(call.key());
    call.database.set_deadline(*call.database.find(key), std::nullopt, key.hash);
  }
}

void Carrier::change_samples(const Call& call, CarriedValue& series) {
  const std::vector<std::uint64_t> times = sample_times(call.command, call.words);
  bool may_change_old_samples = times.empty();
  std::uint64_t latest =
      times.empty() && creates_key(call.command, call.words) ? UINT64_MAX : series.latest_time;
  for (const std::uint64_t time : times) {
    may_change_old_samples |= time <= latest;
    latest = std::max(latest, time);
  }
  const std::vector<CarriedValue*> changed = series_fed_by(call.database, series, steps_);
  const bool depends_on_database = may_change_old_samples && changed.size() > 1;
  if (depends_on_database && call.database.id() != 0) {
    refuse_rule_across_databases(keyspace_->database(0), call.key(), series);
  }
  const std::shared_ptr<CarriedStep> step = step_of(call, changed);
  if (depends_on_database) step->database = call.database.id();
  for (CarriedValue* each : changed) {
    each->advance_to(step);
    each->latest_time = std::max(each->latest_time, latest);
  }
}

/// Also works out what the call shows about the key's existence, and what it may do to its
/// deadline.
CarriedValue& Carrier::written_value(const Call& call) {
  const ModuleCommand& command = call.command;
  if (find_entry(call.database, call.key()) == nullptr) {
    const bool is_valkeys =
        command.type == module_type::bloom && keyspace_->profile().server.family == Family::valkey;
    return put(call.database, call.key(),
               module_named(is_valkeys ? module_type::valkey_bloom : command.type).value());
  }
  CarriedValue& value = carried(call.database, call.key());
  for (std::size_t at = 1; command.effect == Effect::sets_path && at < call.words.size(); at += 3) {
    if (depth_of_path(call.words.subspan(at - 1)) == PathDepth::root) doubt_deadline(call, value);
    if (!command.takes_triples()) break;
  }
  if (!value.key().may_be_gone) return value;
  if (creates_key(command, call.words)) {
    doubt_deadline(call, value);  // A key that is made anew has none.
    value.set_may_be_gone(false);
  } else if (command.if_absent != IfAbsent::does_nothing && !options_.is_log_incomplete) {
    value.set_may_be_gone(false);
  }
  return value;
}

std::optional<std::string> Carrier::apply_to_rule(const Call& call) {
  CarriedValue& source = carried(call.database, call.key(0));
  CarriedValue& destination = carried(call.database, call.key(1));
  drop_broken_rules(call.database, source, steps_);
  drop_broken_rules(call.database, destination, steps_);
  SeriesRule* old = rule_feeding(destination);
  const bool creates = call.command.effect == Effect::creates_rule;
  if (&source == &destination) return "a series cannot feed itself";
  if (!creates && (old == nullptr || old->source.id != source.id())) return "there is no such rule";
  // Records that were left out may have dropped the old rule. Outside database 0, so may the
  // module.
  if (creates && old != nullptr && options_.is_log_incomplete) {
    if (call.database.id() != 0) require_proof(call.key(1));
    return "the destination already has a rule";
  }

  const std::shared_ptr<CarriedStep> step = step_of(call, {&source, &destination});
  step->links_series = creates;
  // A new rule shows that the module had dropped the old one. See CarriedStep::database.
  if (old != nullptr) old->dropped_by = step;
  const auto rule =
      std::make_shared<SeriesRule>(SeriesRule{{source.id(), std::string{call.key(0)}},
                                              {destination.id(), std::string{call.key(1)}},
                                              {step}});
  for (CarriedValue* series : {&source, &destination}) {
    series->advance_to(step);
    if (creates) series->rules.push_back(rule);
    std::erase_if(series->rules, [old](const auto& each) { return each.get() == old; });
  }
  return std::nullopt;
}

/// The step builds on the values that it changes, and on those that it reads.
std::shared_ptr<CarriedStep> Carrier::step_of(const Call& call,
                                              const std::vector<CarriedValue*>& changed) {
  CarriedSteps earlier;
  const auto build_on = [&earlier](const CarriedValue& value) {
    for (const auto& step : value.key().last_steps) {
      if (earlier.empty() || earlier.back() != step) earlier.push_back(step);
    }
  };
  for (const CarriedValue* value : changed) build_on(*value);
  std::vector<CarriedStep::KeyUse> keys;
  for (const std::size_t word : call.key_words) {
    const CarriedValue& value = carried(call.database, call.words[word]);
    keys.push_back({word, value.id()});
    if (&value != changed.front()) build_on(value);
  }
  std::vector<std::string_view> words = call.command.effect == Effect::adds_vector
                                            ? without_cas(call.words)
                                            : std::vector(call.words.begin(), call.words.end());
  words[0] = call.command.name;
  return steps_.command(words, std::move(keys), std::move(earlier));
}

void Carrier::doubt_deadline(const Call& call, CarriedValue& value) {
  const std::optional<UnixMs> deadline = find_entry(call.database, call.key())->deadline();
  if (!deadline) return;
  value.doubt_deadline(*deadline);
  has_had_doubts_ = true;
}

void Carrier::doubt_existence(CarriedValue& value) {
  value.set_may_be_gone(true);
  has_had_doubts_ = true;
}

CarriedValue& Carrier::carried(Database& database, std::string_view name) {
  const Entry* entry = find_entry(database, name);
  if (CarriedValue* value = CarriedValue::in(entry)) return *value;
  const auto& stored = dynamic_cast<const ModuleValue&>(*entry->value());
  if (stored.module().name() == module_type::time_series) {
    carry_stored_series(*keyspace_, database, name, steps_);
    has_carried_ = true;
    return *CarriedValue::in(find_entry(database, name));
  }
  const std::shared_ptr<CarriedStep> state = steps_.state(stored.module(), stored.items(), {});
  CarriedValue& value = put(database, name, stored.module());
  state->keys.push_back({.id = value.id()});
  value.advance_to(state);
  return value;
}

/// The key keeps its deadline, if it exists.
CarriedValue& Carrier::put(Database& database, std::string_view name, ModuleId module) {
  has_carried_ = true;
  const HashedKey key = database.hashed(name);
  Entry* old = database.find(key);
  EntryPtr fresh = Entry::of_value(name, std::make_unique<CarriedValue>(steps_, module),
                                   old != nullptr ? old->deadline() : std::nullopt);
  return *CarriedValue::in(&keyspace_->put(database, old, std::move(fresh), key.hash));
}

void Carrier::remove(Database& database, std::string_view name) {
  const HashedKey key = database.hashed(name);
  keyspace_->remove(database, *database.find(key), key.hash, Removal::deleted);
}

void Carrier::conclude_gone(Database& database, std::string_view name) {
  require_proof(name);
  remove(database, name);
}

void Carrier::require_proof(std::string_view key) const {
  if (!options_.is_log_incomplete) return;
  throw CannotCarry{
      "what this record does depends on what a module's command did to the key, which "
      "cannot be told from a log with records left out",
      key};
}

}  // namespace rdbkit::aof
