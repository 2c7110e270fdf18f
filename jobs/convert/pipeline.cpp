#include "jobs/convert/pipeline.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "jobs/convert/any_writer.hpp"
#include "jobs/convert/carried_keys.hpp"
#include "jobs/convert/default_target.hpp"
#include "jobs/convert/held_dataset.hpp"
#include "jobs/convert/merger.hpp"
#include "jobs/convert/module_filter.hpp"
#include "jobs/convert/module_watch.hpp"
#include "jobs/convert/target_fit.hpp"
#include "jobs/source/cancellable_sink.hpp"
#include "jobs/source/shard_coverage.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "libcore/flow/role_filter.hpp"
#include "libcore/profile/accepted_settings.hpp"
#include "libcore/profile/built_in_modules.hpp"
#include "libcore/profile/cluster_signs.hpp"
#include "rdb/format/stored_value.hpp"

namespace rdbkit::jobs {
namespace {

using OpenSources = std::span<KeySource* const>;

/// The first stage: counts the keys, and stops between two of them if the job is cancelled.
class Intake final : public ForwardingSink {
 public:
  Intake(const ProgressMeter* progress, KeySink& next)
      : ForwardingSink(next), progress_(progress) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    if (progress_ != nullptr) progress_->throw_if_cancelled();
    ++keys_;
    ForwardingSink::key(header, value);
  }
  void foreign_data(const ForeignData& data) override {
    if (data.is_whole_key()) ++keys_;
    ForwardingSink::foreign_data(data);
  }

  std::uint64_t keys() const { return keys_; }

 private:
  const ProgressMeter* progress_;
  std::uint64_t keys_ = 0;
};

class DbMapper final : public ForwardingSink {
 public:
  DbMapper(const std::map<std::uint32_t, std::uint32_t>& map, KeySink& next)
      : ForwardingSink(next), map_(&map) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    if (mapped(header.db) == header.db) return ForwardingSink::key(header, value);
    KeyHeader moved = header;
    moved.db = mapped(header.db);
    ForwardingSink::key(moved, value);
  }
  void foreign_data(const ForeignData& data) override {
    ForeignData moved = data;
    moved.db = mapped(data.db);
    ForwardingSink::foreign_data(moved);
  }
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override {
    ForwardingSink::size_hint(mapped(db), keys, keys_with_deadline);
  }

 private:
  std::uint32_t mapped(std::uint32_t db) const {
    const auto found = map_->find(db);
    return found == map_->end() ? db : found->second;
  }

  const std::map<std::uint32_t, std::uint32_t>* map_;
};

/// The last stage: notes what the output holds, and refuses a database that the target lacks.
class Outlet final : public ForwardingSink {
 public:
  Outlet(Outcome& outcome, const Profile& target, KeySink& output)
      : ForwardingSink(output), outcome_(&outcome), target_(&target) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    ForwardingSink::key(header, value);
    ++outcome_->written;
    if (header.db > outcome_->highest_db) enter_database(header);
    if (header.type == ValueType::module) need(header.module);
    if (header.metadata.empty()) return;
    for (std::string& name : rdb::required_metadata_classes(header.metadata)) {
      outcome_->modules_needed.insert(std::move(name));
    }
  }
  void module_aux(const ModuleAux& aux) override {
    ForwardingSink::module_aux(aux);
    need(aux.module);
    outcome_->search_indexes.add_from(aux);
  }

 private:
  /// It runs after the output has seen the key, since a split or a live server can say more.
  void enter_database(const KeyHeader& header) {
    outcome_->highest_db = header.db;
    if (!target_->is_database_count_known() || header.db < target_->database_count()) return;
    throw missing_database(*target_, header.db).in_key(std::string{header.name});
  }

  void need(ModuleId module) {
    if (module.name() != vector_set_module) outcome_->modules_needed.insert(module.name());
  }

  Outcome* outcome_;
  const Profile* target_;
};

std::optional<UnixMs> oldest_save(OpenSources sources) {
  std::optional<UnixMs> oldest;
  for (const KeySource* source : sources) {
    if (const auto saved = source->info().saved_at)
      oldest = std::min(*saved, oldest.value_or(*saved));
  }
  return oldest;
}

bool are_dumps_of(const Server& server, OpenSources sources) {
  return std::all_of(sources.begin(), sources.end(), [&server](const KeySource* source) {
    const auto writer = identify_writer(source->info());
    return source->info().kind == SourceKind::dump && writer &&
           writer->exact_name() == server.exact_name();
  });
}

bool may_conflict(OpenSources sources, const Conversion& conversion) {
  return sources.size() > 1 || !conversion.db_map.empty() || conversion.suspects_duplicates ||
         sources.front()->info().kind == SourceKind::json_lines;
}

std::optional<AnyWriter> any_writer_for(OpenSources sources, const Conversion& conversion) {
  if (conversion.target) return std::nullopt;
  return AnyWriter::of(sources, conversion.needs_multi_part_log);
}

/// A target that nobody has chosen is the data's own server, with whatever modules it had.
FamilyModules missing_modules(const SourceInfo& source, const Conversion& conversion) {
  if (!conversion.target) return {};
  FamilyModules missing =
      modules_missing_from(*conversion.target, conversion.config, identify_writer(source));
  if (conversion.may_have_module) {
    std::erase_if(missing,
                  [&](const FamilyModule* module) { return conversion.may_have_module(*module); });
  }
  return missing;
}

/// Drains the sources through every stage that streams. Returns Merger::finish().
std::vector<std::uint64_t> run_stages(OpenSources sources, const Conversion& conversion,
                                      KeySink& output, Outcome& outcome) {
  Merger merger{conversion.on_conflict, conversion.diagnostics, output};
  const bool merges = may_conflict(sources, conversion);
  CarriedKeyCollector carried{conversion, merges ? &merger : nullptr, outcome,
                              merges ? merger : output};
  PartedSeriesWatch series{conversion.diagnostics, carried};
  TargetFit fit{outcome.target, conversion.now, conversion.allowed_losses, conversion.on_loss,
                conversion.is_for_cluster ? static_cast<KeySink&>(series) : carried};
  const std::optional<AnyWriter> any_writer = any_writer_for(sources, conversion);
  if (any_writer) fit.judge_libraries_for_any_of(any_writer->servers());
  NewJsonWatch json{outcome.target, conversion.diagnostics, fit};
  DbMapper mapper{conversion.db_map, json};
  RoleFilter role{conversion.role, conversion.now, mapper, conversion.removals};
  TtlEditor ttl{conversion.ttl, conversion.seed, role};
  ModuleFilter modules{conversion.dropped_modules, ttl};
  KeyFilter filter{conversion.selection, modules};
  Intake intake{conversion.progress, filter};
  ShardCoverage coverage;
  const bool are_shards = sources.size() > 1 || conversion.needs_all_slots;

  std::uint64_t lost_in_sources = 0;
  for (KeySource* source : sources) {
    ttl.begin_source(source->info(), conversion.now);
    if (!any_writer) {
      fit.judge_libraries_of(identify_writer(source->info()), conversion.diagnostics);
    }
    fit.do_without(missing_modules(source->info(), conversion));
    json.begin_source(source->info());
    carried.begin_source(source->info(), ttl);
    merger.begin_source(source->info().file.name);
    are_shards ? coverage.drain(*source, intake) : source->drain_into(intake);
    const std::vector<LostRange>& lost = source->info().lost;
    lost_in_sources += source->info().lost_keys;
    outcome.damage.insert(outcome.damage.end(), lost.begin(), lost.end());
    if (source->info().has_slot_import) {
      conversion.diagnostics.warn(
          printable(source->info().file.name) +
          " was saved during a slot import, so it may hold stale copies of another shard's keys");
    }
  }
  if (!fit.refused_losses().empty()) {
    throw fit.refused_losses().refusal(outcome.target, conversion.is_for_a_copy);
  }
  const std::vector<std::string> doubts = coverage.doubts();
  for (const std::string& doubt : doubts) conversion.diagnostics.warn(doubt);
  if (!doubts.empty() && conversion.needs_all_slots) {
    throw DoubtfulShards{
        ErrorKind::unsupported,
        phrase("stopped by {}: a shard seems to be missing or repeated", Remedy::needs_all_slots)};
  }
  for (const std::string& name : modules.unmatched_names()) {
    conversion.diagnostics.warn(
        phrase("{}: no key or aux record has the module type ", Remedy::dropped_modules) +
        quote(name));
  }

  outcome.read = intake.keys() + lost_in_sources;
  outcome.filtered = filter.filtered_keys() + modules.dropped_keys();
  outcome.dropped_search_indexes = modules.dropped_indexes();
  outcome.expired = role.expired_keys();
  outcome.expired_fields = role.expired_fields();
  outcome.lost = fit.lost_keys() + lost_in_sources;
  outcome.losses = fit.allowed_losses();
  outcome.duplicates = merger.duplicates();
  outcome.unchanged = !may_conflict(sources, conversion) && !conversion.ttl.any() &&
                      !modules.dropped_anything() && outcome.expired_fields == 0 &&
                      outcome.losses.empty() && outcome.damage.empty() &&
                      !fit.has_adapted_a_library();
  return merger.finish();
}

Error does_not_fit(const EvictionOutcome& outcome) {
  const bool is_oversized_alone =
      outcome.policy != EvictionPolicy::noeviction && !is_volatile(outcome.policy);
  return Error{ErrorKind::unsupported,
               fmt::format("the target would use {} bytes after evicting all that {} allows, and "
                           "maxmemory is {}",
                           outcome.memory_after, name_of(outcome.policy), outcome.maxmemory)}
      .with_advice(is_oversized_alone
                       ? "raise maxmemory above what an empty server uses"
                       : phrase("raise it, or use {}",
                                Remedy{Remedy::setting, "maxmemory-policy=allkeys-lru"}));
}

/// One node's data goes back to a node, unless the settings say otherwise. Merged shards do not.
Profile profile_to_fit(OpenSources sources, const Conversion& conversion, const Server& target) {
  if (sources.size() != 1 || !implies_cluster_node(sources.front()->info(), conversion.config)) {
    return {target, conversion.config};
  }
  conversion.diagnostics.warn(
      phrase("a cluster node saved this data, so eviction leaves room for a node's index of slots; "
             "for a standalone server, add {}",
             Remedy{Remedy::setting, "cluster-enabled=no"}));
  return {target, with_implied_cluster_mode(conversion.config, sources.front()->info())};
}

void evict_from(HeldDataset& data, const Profile& target, const Conversion& conversion,
                Outcome& outcome) {
  EvictionTrial trial{target};
  CancellableSink cancellable{conversion.progress, trial};
  data.replay_into(cancellable);
  std::vector<std::uint64_t> victims;
  const EvictionOutcome eviction =
      trial.run(target.settings.maxmemory_policy, conversion.now, conversion.seed,
                [&victims, removals = conversion.removals](const EvictionVictim& victim) {
                  victims.push_back(victim.index);
                  if (removals != nullptr) removals->key_evicted(victim.db, victim.name);
                });
  if (!eviction.fits()) throw does_not_fit(eviction);
  data.remove(std::move(victims));
  outcome.evicted = eviction.evicted_keys;
  outcome.eviction = eviction;
}

void convert_in_one_pass(OpenSources sources, const Conversion& conversion,
                         const OpenOutput& open_output, Outcome& outcome) {
  const Profile target{outcome.target, conversion.config};
  Outlet outlet{outcome, target, open_output(target)};
  run_stages(sources, conversion, outlet, outcome);
}

void convert_held(OpenSources sources, const Conversion& conversion, bool target_is_known,
                  const std::optional<AnyWriter>& any_writer, const OpenOutput& open_output,
                  Outcome& outcome) {
  HeldDataset data{outcome.target,
                   writer_options(sources, conversion, Profile{outcome.target, conversion.config})};
  std::vector<std::uint64_t> losers = run_stages(sources, conversion, data.input(), outcome);
  data.close();
  data.remove(std::move(losers));
  if (any_writer) {
    outcome.target = any_writer->common();
  } else if (!target_is_known) {
    const bool is_multi_part = conversion.needs_multi_part_log ||
                               std::ranges::any_of(sources, [](const KeySource* source) {
                                 return source->info().is_multi_part_log;
                               });
    outcome.target = oldest_server_holding(data, sources, conversion.now, is_multi_part);
  }
  const Profile target{outcome.target, conversion.config};
  if (conversion.evict)
    evict_from(data, profile_to_fit(sources, conversion, outcome.target), conversion, outcome);

  AnyWriter::DisputedKeys disputed;
  if (any_writer) disputed = any_writer->find_disputed_keys(data);
  if (disputed.refusal && !conversion.open_commands) {
    throw disputed.refusal->in_file(sources.front()->info().file.name);
  }
  Outlet outlet{outcome, target, open_output(target)};
  DiscardingSink none;
  Outlet commands{outcome, target, disputed.refusal ? conversion.open_commands(target) : none};
  // Nothing more is lost here, but values take the forms of a target that was chosen late.
  TargetFit fit{outcome.target, conversion.now, {}, {}, outlet};
  NewJsonWatch json{outcome.target, conversion.diagnostics, fit};
  KeyDiverter diverter{disputed.positions, commands, json};
  CancellableSink first{conversion.progress, diverter};
  if (conversion.evict || outcome.duplicates != 0) {
    data.replay_with_exact_hints_into(first);
  } else {
    data.replay_into(first);
  }
  if (!fit.refused_losses().empty()) throw fit.refused_losses().refusal(outcome.target);
}

}  // namespace

Outcome run_pipeline(OpenSources sources, const Conversion& conversion,
                     const OpenOutput& open_output) {
  const std::optional<AnyWriter> any_writer = any_writer_for(sources, conversion);
  const std::optional<Server> target =
      conversion.target || any_writer ? conversion.target : common_writer(sources);
  Outcome outcome;
  outcome.target = target.value_or(any_writer ? any_writer->newest() : newest_redis());
  outcome.is_for_any_writer = any_writer.has_value();
  outcome.role = conversion.role;
  outcome.now = conversion.now;
  outcome.saved_at = oldest_save(sources);

  const bool decides_late =
      may_conflict(sources, conversion) && Merger::decides_late(conversion.on_conflict);
  if (target && !conversion.evict && !decides_late) {
    convert_in_one_pass(sources, conversion, open_output, outcome);
  } else {
    convert_held(sources, conversion, target.has_value(), any_writer, open_output, outcome);
  }
  const Profile chosen{outcome.target, conversion.config};
  DiscardingSink none;
  Outlet counter{outcome, chosen, none};
  announce_carried_keys(outcome.carried, counter);
  outcome.unchanged &= outcome.written == outcome.read;
  return outcome;
}

rdb::WriterOptions writer_options(OpenSources sources, const Conversion& conversion,
                                  const Profile& target) {
  // The data is as old as its source, unless its deadlines have been brought up to date.
  return {.saved_at = conversion.ttl.shift_by_age ? conversion.now
                                                  : oldest_save(sources).value_or(conversion.now),
          .compress = target.settings.rdbcompression,
          .checksum = target.settings.rdbchecksum,
          .values_are_targets_own = are_dumps_of(target.server, sources),
          .names_target = !any_writer_for(sources, conversion),
          .executor = conversion.executor};
}

}  // namespace rdbkit::jobs
