#include "jobs/follow/whole_copy.hpp"

#include <algorithm>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <unordered_set>

#include "aof/source/dump_source.hpp"
#include "jobs/restore/restore_run.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/keyspace/function_libraries.hpp"
#include "net/key_scanner.hpp"

namespace rdbkit::jobs {
namespace {

bool may_have_keys(net::Dispatcher& dispatcher) {
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    const auto databases = net::list_databases(dispatcher, master);
    if (!databases || !databases->empty()) return true;
  }
  return false;
}

/// Notes what following needs to know of the data, and sorts out the keys that only the target has.
class CopyWatch final : public RestoreObserver {
 public:
  explicit CopyWatch(Mirror& mirror) : mirror_(&mirror) {
    for (std::size_t shard = 0; shard < mirror.source.shards().size(); ++shard) {
      const auto databases = net::list_databases(mirror.source.master_of(shard).dispatcher(), 0);
      if (databases) filled_.insert(databases->begin(), databases->end());
    }
  }

  void see_key(const KeyHeader& header, std::uint32_t db) override {
    const auto [origin, is_new] = origins_.try_emplace(db);
    if (is_new) origin->second = origin_of(db);
    mirror_->see_value(header, origin->second);
  }

  void see_library(std::string_view code) override {
    mirror_->state.libraries.insert(FunctionLibraries::name_in(code).value_or(""));
  }

  void see_rule(std::string_view from, std::string_view into) override {
    mirror_->see_rule(from, into);
  }

  void see_loss(const Loss& loss) {
    const std::optional<std::uint32_t> only = mirror_->target.databases.only_destination();
    if (loss.db) lost_.insert(own_key_hash(only.value_or(*loss.db), loss.name));
  }

  void before_writing(KeyCensus& census) override {
    FollowState& state = mirror_->state;
    if (!state.has_begun) state.target_had_keys = may_have_keys(mirror_->target.dispatcher);
    if (mirror_->covered.can_be_listed()) {
      sort_out_extra_keys(census);
    } else if (state.has_begun || mirror_->options.deletes_extra) {
      throw Error{ErrorKind::unsupported,
                  "the keys that the source lacks must be removed, and the target denies the SCAN "
                  "that would find them"}
          .with_advice("empty the target yourself, and start afresh");
    } else {
      mirror_->target.cannot_judge(
          "whether the target has keys that the source lacks, since it denies SCAN");
    }
    state.has_begun = true;
    state.connection_name = mirror_->target.temporary_names.connection_name();
    mirror_->save();
  }

 private:
  /// The keys no longer tell where they came from. If two databases could be it, place() refuses.
  std::uint32_t origin_of(std::uint32_t db) {
    std::set<std::uint32_t> origins = mirror_->covered.origins_of(db);
    const auto is_empty = [this](std::uint32_t origin) { return !filled_.contains(origin); };
    if (!std::ranges::all_of(origins, is_empty)) std::erase_if(origins, is_empty);
    for (const std::uint32_t origin : origins) mirror_->place(origin);
    return *origins.begin();
  }

  void sort_out_extra_keys(KeyCensus& census) {
    FollowState& state = mirror_->state;
    const bool deletes_extra = mirror_->options.deletes_extra;
    const bool are_own = !state.has_begun && !deletes_extra;
    if (deletes_extra) mirror_->source.check_is_whole();
    std::set<std::uint32_t> in_use = census.databases();
    for (const std::uint32_t db : state.databases) in_use.insert(mirror_->covered.place(db));
    mirror_->covered.for_each(in_use, [&](std::uint32_t db, const std::string& name) {
      if (!census.is_extra(db, name)) return;
      // The user may have moved by hand what the copy leaves out.
      const bool stands_for_a_loss = lost_.contains(own_key_hash(db, name)) &&
                                     (!state.has_begun || mirror_->is_own_key(db, name));
      if (are_own || stands_for_a_loss) {
        state.own_keys.insert(own_key_hash(db, name));
      } else if (deletes_extra || (in_use.contains(db) && !mirror_->is_own_key(db, name))) {
        state.own_keys.erase(own_key_hash(db, name));
        mirror_->covered.remove(db, name, mirror_->status.deleted);
      }
    });
    mirror_->target.dispatcher.finish();
    state.has_deleted_extra |= deletes_extra;
    if (are_own && !state.own_keys.empty()) {
      mirror_->target.diagnostics.warn(
          phrase("the target keeps {} that the source lacks; {} removes them",
                 counted(state.own_keys.size(), "key"), Remedy::deletes_extra));
    }
    if (!state.has_begun) note_uncovered_own_keys(census);
  }

  /// A change can also reach a key of another type, or one in a database that is not yet in use.
  void note_uncovered_own_keys(KeyCensus& census) {
    Conversion by_name = mirror_->conversion;
    if (by_name.selection.types.empty() && by_name.dropped_modules.empty() &&
        by_name.db_map.empty())
      return;
    by_name.selection.types.clear();
    by_name.dropped_modules.clear();
    CoveredKeys{mirror_->target, by_name}.for_each_within_reach(
        [&](std::uint32_t db, const std::string& name) {
          if (census.is_extra(db, name)) mirror_->state.own_keys.insert(own_key_hash(db, name));
        });
  }

  Mirror* mirror_;
  /// The source's databases that hold keys.
  std::set<std::uint32_t> filled_;
  std::map<std::uint32_t, std::uint32_t> origins_;
  /// The keys that have a loss, by own_key_hash().
  std::unordered_set<std::uint64_t> lost_;
};

}  // namespace

RestoreResult copy_whole_source(Mirror& mirror, Feeds& feeds, Job& job) {
  if (const auto doubt = mirror.source.find_doubt())
    throw Error{ErrorKind::system, *doubt}.as_transient();
  job.progress().begin(Progress::Step::reading);
  mirror.state.series_with_rules.clear();
  CopyWatch watch{mirror};
  for (const std::shared_ptr<const Input>& input : feeds.restart(mirror)) {
    job.adopt(aof::open_dump(std::make_unique<InputFile>(input, job.open_options().for_files()),
                             job.open_options()));
  }
  // A master's stream starts with a SELECT. A replica passes on its master's as it is.
  for (std::size_t shard = 0; shard < job.sources().size(); ++shard) {
    const auto selected =
        parse_unsigned(job.sources()[shard]->info().aux("repl-stream-db").value_or(""));
    mirror.state.shards[shard].db = feeds[shard].db =
        static_cast<std::uint32_t>(selected.value_or(0));
  }
  RestoreOptions options = mirror.options;
  options.verify = options.deletes_extra = false;
  mirror.conversion.now = mirror.target.facts.now();
  Conversion conversion = mirror.conversion;
  conversion.on_loss = [&](const Loss& loss) {
    watch.see_loss(loss);
    mirror.conversion.on_loss(loss);
  };
  RestoreResult result = RestoreRun{options, job, mirror.target, conversion, &watch}.run();
  mirror.see_expired(result.account.expired, result.account.expired_fields);
  return result;
}

}  // namespace rdbkit::jobs
