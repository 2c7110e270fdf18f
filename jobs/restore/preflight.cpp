#include "jobs/restore/preflight.hpp"

#include <fmt/core.h>

#include <utility>

#include "aof/carry/carried_key_marker.hpp"
#include "jobs/restore/carried_rehearsal.hpp"
#include "jobs/restore/conflict_error.hpp"
#include "jobs/restore/refusals.hpp"
#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::jobs {

Preflight::Preflight(Destination& destination)
    : destination_(&destination),
      held_(destination.facts.server),
      rehearsal_(destination),
      values_(destination),
      libraries_(destination),
      modules_(destination.diagnostics) {
  if (destination.facts.limits_memory() &&
      (!destination.allows_eviction || destination.is_dry_run)) {
    budget_.emplace(destination);
  }
  const IfPresent if_present = destination.conflicts.if_present;
  looks_for_keys_ =
      !destination.facts.is_known_to_be_empty() && (budget_ || if_present == IfPresent::error);
  asks_for_sizes_ = if_present == IfPresent::replace;
  if (!destination.is_dry_run) return;
  say_what_cannot_be_judged();
  net::Dispatcher& dispatcher = destination.dispatcher;
  for (std::size_t master = 0; dispatcher.is_cluster() && master < dispatcher.master_count();
       ++master) {
    const auto moving =
        net::parse_moving_slots(dispatcher.call(master, {"CLUSTER", "NODES"}).view().text());
    moving_slots_.insert(moving.begin(), moving.end());
  }
}

void Preflight::say_what_cannot_be_judged() {
  const ServerFacts& facts = destination_->facts;
  if (!facts.tells_settings) {
    destination_->cannot_judge(
        phrase("the server's encodings and its limits on requests, such as maxmemory-clients, "
               "since it denies CONFIG GET; the defaults are assumed, or what {} and {} give",
               Remedy::setting, Remedy::config));
  }
  if (facts.is_proxy) {
    destination_->cannot_judge("whether the servers behind the proxy take each key's commands");
  }
  if (!facts.tells_version) {
    destination_->cannot_judge("whether the server is really " + facts.server.title() +
                               ", since it does not tell");
  }
  if (budget_ && !facts.uses_jemalloc) {
    destination_->cannot_judge(
        "the exact memory that the keys need, since the server does not use jemalloc");
  }
}

void Preflight::key(const KeyHeader& header, ValueReader& value) {
  const std::uint32_t db = destination_->databases.place(header.db);
  if (db != checked_db_) check_database(db);

  const bool may_be_flawed = values_.looks_for_flaws() && header.type != ValueType::string;
  const bool may_be_sampled =
      values_.wants(header) && destination_->planner.usual_form(header) == KeyForm::restore;
  const bool is_held = may_be_flawed || may_be_sampled || Rehearsal::needs_value(header);
  if (is_held) held_.hold(header, value);
  (is_held ? held_.reader() : value).measure(shape_);
  if (destination_->facts.has_passed(header.deadline)) {
    ++expired_;
    return;
  }
  const KeyPlan plan = destination_->planner.plan(header, shape_);
  if (plan.form != destination_->planner.usual_form(header)) plans_.add_unusual(header, plan);
  if (plan.form == KeyForm::nothing) return;
  if (plan.form == KeyForm::pieces) databases_with_pieces_.insert(db);

  check_slot(header, plan.form);
  if (may_be_flawed) values_.look_for_flaws(header, plan.form, held_.reader());
  if (may_be_sampled && plan.form == KeyForm::restore) values_.sample(header, db, held_.reader());
  rehearsal_.add(header, db, plan.form, is_held ? &held_.reader() : nullptr);
  count_memory(db, header, plan.form);
}

void Preflight::add_carried(std::span<const aof::PlacedKey> keys, const Conversion& conversion) {
  for (const aof::PlacedKey& key : keys) {
    const KeyHeader header = key.header();
    const std::uint32_t db = destination_->databases.place(header.db);
    if (db != checked_db_) check_database(db);
    if (destination_->facts.has_passed(header.deadline)) {
      ++expired_;
      continue;
    }
    databases_with_pieces_.insert(db);
    check_slot(header, KeyForm::pieces);
    aof::UnknownValue{*key.carried}.measure(shape_);
    if (budget_) destination_->cannot_judge("the memory of the keys that module commands build");
    count_memory(db, header, KeyForm::restore);
  }
  rehearse_carried_keys({keys, *destination_}, conversion, *destination_, rehearsal_, values_);
}

void Preflight::function_library(std::string_view code) {
  libraries_.add(code);
  if (budget_) budget_->add_library(code);
}

void Preflight::check_slot(const KeyHeader& header, KeyForm form) {
  if (!destination_->dispatcher.serves(header.name)) {
    throw Error{ErrorKind::system, fmt::format("no master of the cluster owns its slot, {}",
                                               cluster_slot(header.name))}
        .in_key(std::string{header.name})
        .with_advice("assign the slot, as `redis-cli --cluster fix` does");
  }
  if (!destination_->is_dry_run || form == KeyForm::set || form == KeyForm::restore) return;
  if (!destination_->dispatcher.knows_every_master()) {
    destination_->cannot_judge(
        "whether a slot is being moved, since the server denies CLUSTER NODES");
  }
  if (!moving_slots_.contains(cluster_slot(header.name))) return;
  throw Error{ErrorKind::system, phrase("it cannot be written while its slot, {}, is being moved, "
                                        "and a run would wait for no longer than {}",
                                        cluster_slot(header.name), Remedy::timeout)}
      .in_key(std::string{header.name})
      .with_advice("let the move end, or close it with `redis-cli --cluster fix`");
}

void Preflight::count_memory(std::uint32_t db, const KeyHeader& header, KeyForm form) {
  const std::uint64_t bytes = budget_ ? budget_->weigh(header, shape_, form) : 0;
  if (budget_ && header.type == ValueType::module &&
      !is_module_memory_measured(destination_->facts.server, shape_)) {
    destination_->cannot_judge("the memory that values of the type " + header.module.name() +
                               " need on this server, which is only a guess");
  }
  if (looks_for_keys_) return ask_about(db, header, bytes);
  if (!budget_) return;
  budget_->add({.db = db,
                .name = header.name,
                .allocated_bytes = bytes,
                .has_deadline = header.deadline.has_value()});
}

/// Any command will do: the Dispatcher first selects the database, and throws if the server lacks
/// it.
void Preflight::check_database(std::uint32_t db) {
  destination_->dispatcher.call(db, {}, {"PING"});
  checked_db_ = db;
}

void Preflight::ask_about(std::uint32_t db, const KeyHeader& header, std::uint64_t bytes) {
  net::RequestPtr question =
      destination_->dispatcher.request(db, header.name,
                                       [this, has_deadline = header.deadline.has_value()](
                                           const net::Request& asked, net::ReplyView reply) {
                                         hear_about({.db = asked.db,
                                                     .name = asked.key,
                                                     .allocated_bytes = asked.note,
                                                     .has_deadline = has_deadline},
                                                    reply);
                                       });
  question->note = bytes;
  if (asks_for_sizes_) {
    question->add({"MEMORY", "USAGE", header.name});
  } else {
    question->add({"EXISTS", header.name});
  }
  destination_->dispatcher.send(std::move(question));
}

void Preflight::hear_about(const ServerMemory::Key& key, net::ReplyView reply) {
  if (reply.is_error() && !net::is_denial(reply)) {
    throw restore_refusal(reply, "to look it up")
        .in_file(destination_->server_name())
        .in_key(std::string{key.name});
  }
  if (reply.is_error() && std::exchange(looks_for_keys_, false)) {
    destination_->cannot_judge(std::string{"which keys the server has, since it denies "} +
                               (asks_for_sizes_ ? "MEMORY USAGE" : "EXISTS") +
                               "; the checks take every key for a new one");
  }
  const auto answer = static_cast<std::uint64_t>(reply.integer().value_or(0));
  if (answer != 0) {
    ++present_;
    if (first_present_.size() < 3) first_present_.emplace_back(key.name);
  }
  if (!budget_) return;
  if (answer == 0) {
    budget_->add(key);
  } else if (asks_for_sizes_) {
    budget_->replace(key, answer);
  }
}

void Preflight::finish() {
  rehearsal_.finish();
  if (present_ > 0 && destination_->conflicts.if_present == IfPresent::error) {
    std::string names;
    for (const std::string& key : first_present_) names += (names.empty() ? "" : ", ") + quote(key);
    if (present_ > first_present_.size()) names += "...";
    throw conflict_error(destination_->conflicts,
                         readable_count(present_) + " of the keys (" + names + ")")
        .in_file(destination_->server_name());
  }
  if (budget_) budget_->check();
  values_.finish();
}

}  // namespace rdbkit::jobs
