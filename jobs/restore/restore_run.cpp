#include "jobs/restore/restore_run.hpp"

#include <algorithm>
#include <new>
#include <utility>

#include "aof/carry/series_names.hpp"
#include "aof/log/module_commands.hpp"
#include "jobs/convert/accounting.hpp"
#include "jobs/convert/module_watch.hpp"
#include "jobs/restore/carried_writer.hpp"
#include "jobs/restore/covered_keys.hpp"
#include "jobs/restore/extra_key_remover.hpp"
#include "jobs/restore/key_writer.hpp"
#include "jobs/restore/monitor_attachment.hpp"
#include "jobs/restore/read_back.hpp"
#include "jobs/source/live_sources.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {
namespace {

/// Shows an observer the data on its way.
class ObservedSink final : public ForwardingSink {
 public:
  ObservedSink(RestoreObserver* observer, Destination& destination, KeySink& next)
      : ForwardingSink(next), observer_(observer), destination_(&destination) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    observer_->see_key(header, destination_->databases.place(header.db));
    ForwardingSink::key(header, value);
  }
  void function_library(std::string_view code) override {
    observer_->see_library(code);
    ForwardingSink::function_library(code);
  }

 private:
  RestoreObserver* observer_;
  Destination* destination_;
};

class RuleWatch final : public ModuleWatch {
 public:
  RuleWatch(RestoreObserver* observer, KeySink& next)
      : ModuleWatch({}, next), observer_(observer) {}

 private:
  bool wants(ModuleId module) const override {
    return module.name() == aof::module_type::time_series;
  }
  void look_at(const KeyHeader& header, modules::HeldItems& items) override {
    const auto names = aof::names_in_series(items.module(), items.view());
    if (!names) return;
    if (names->source) observer_->see_rule(*names->source, header.name);
    for (const std::string& into : names->destinations) observer_->see_rule(header.name, into);
  }

  RestoreObserver* observer_;
};

}  // namespace

RestoreRun::RestoreRun(const RestoreOptions& options, Job& job, Destination& destination,
                       Conversion conversion, RestoreObserver* observer)
    : options_(&options),
      job_(&job),
      destination_(&destination),
      observer_(observer),
      for_deleting_(destination),
      for_verifying_(destination),
      passes_(job, with_losses_counted(std::move(conversion))),
      leftovers_(destination),
      tally_(options.on_conflict, destination.server_name()) {}

Conversion RestoreRun::with_losses_counted(Conversion conversion) {
  conversion.on_loss = [this, tell = std::move(conversion.on_loss)](const Loss& loss) {
    if (options_->deletes_extra) for_deleting_.count(loss);
    if (options_->verify || options_->verifies_only) for_verifying_.count(loss);
    tell(loss);
  };
  return conversion;
}

RestoreResult RestoreRun::run() {
  if (options_->verifies_only) {
    Verification verification = read_back(passes_, for_verifying_, *destination_, *job_);
    RestoreResult result = result_of(passes_.account());
    result.verification = std::move(verification);
    return result;
  }
  if (options_->deletes_extra &&
      !CoveredKeys{*destination_, passes_.conversion()}.can_be_listed()) {
    throw Error{ErrorKind::system,
                phrase("{} needs SCAN, which the server denies", Remedy::deletes_extra)}
        .in_file(destination_->server_name());
  }
  if (needs_two_passes() && !passes_.single_pass_source().empty()) passes_.set_aside();
  check();
  if (options_->dry_run) {
    if (options_->deletes_extra) delete_extra_keys();
    return result_of_dry_run();
  }

  destination_->dispatcher.begin_writing();
  destination_->temporary_names.announce_run(destination_->dispatcher);
  std::optional<Verification> verification;
  try {
    if (observer_ != nullptr) observer_->before_writing(for_deleting_);
    if (options_->deletes_extra) delete_extra_keys();
    for_deleting_ = KeyCensus{*destination_};
    write();
    if (options_->verify) verification = read_back(passes_, for_verifying_, *destination_, *job_);
  } catch (const Error& error) {
    throw RestoreFailed{error, result_of(outcome_so_far())};
  } catch (const Cancelled&) {
    throw RestoreCancelled{result_of(outcome_so_far())};
  }
  RestoreResult result = result_of(passes_.account());
  result.verification = std::move(verification);
  return result;
}

/// A live source always gets every check, since a run that stops half-way costs it another fork.
bool RestoreRun::needs_two_passes() const {
  const auto is_live = [](const std::string& source) { return url_of_source(source).has_value(); };
  const bool wants_checks_first =
      options_->deletes_extra || std::ranges::any_of(job_->options().sources, is_live);
  return options_->verify || options_->source.needs_all_slots ||
         (wants_checks_first && !options_->dry_run);
}

void RestoreRun::check() {
  if (destination_->facts.masters.empty() && (options_->dry_run || !options_->allows_eviction)) {
    destination_->cannot_judge("the server's free memory and evictions, since it denies INFO");
  }
  const std::string single_pass = passes_.single_pass_source();
  if (!single_pass.empty() && !options_->dry_run) return check_what_one_pass_allows(single_pass);
  const bool takes_census = options_->deletes_extra || observer_ != nullptr;
  KeySink& preflight = preflight_.emplace(*destination_);
  CensusSink counted{for_deleting_, preflight};
  RuleWatch rules{observer_, counted};
  ObservedSink observed{observer_, *destination_, rules};
  KeySink& unobserved = takes_census ? counted : preflight;
  passes_.drain_into(observer_ != nullptr ? observed : unobserved, Progress::Step::checking);
  preflight_->add_carried(passes_.account().carried, passes_.conversion());
  for (const aof::PlacedKey& key : passes_.account().carried) {
    if (takes_census) for_deleting_.count(key.header());
  }
  // This comes before the check of free memory, some of which a killed run's key may take.
  leftovers_.find(preflight_->databases_with_pieces(),
                  Leftovers::keys_worth_scanning + 10 * passes_.account().written);
  if (!options_->dry_run) leftovers_.remove_those_of_ended_runs();
  preflight_->finish();
  for (LiveServer* source :
       options_->deletes_extra ? job_->live_sources() : std::vector<LiveServer*>{})
    source->check_is_whole();
}

void RestoreRun::delete_extra_keys() {
  ExtraKeyRemover remover{*destination_, passes_.conversion(), job_->live_sources(), deleted_};
  remover.remove_all_but(for_deleting_);
}

void RestoreRun::check_what_one_pass_allows(const std::string& source) {
  const auto& db_map = options_->edits.db_map;
  for (const std::uint32_t db : options_->source.keys.databases) {
    destination_->databases.place(db_map.contains(db) ? db_map.at(db) : db);
  }
  job_->warn(printable(source) +
             " can be read only once, so these checks cannot be made before writing: the "
             "file's soundness and checksum, its databases, what the server's version can "
             "hold, the user's permissions, modules, slots, free memory and conflicts. The "
             "run stops where one of them fails");
  std::set<std::uint32_t> in_use;
  for (const MasterState& master : destination_->facts.masters) {
    for (const auto& [db, counts] : master.databases) in_use.insert(db);
  }
  leftovers_.find(in_use, Leftovers::keys_worth_scanning);
  leftovers_.remove_those_of_ended_runs();
}

/// Whatever it throws, the tally is up to date by then.
void RestoreRun::write() {
  const RestoreMonitor::Attachment shown{options_->monitor, tally_};
  KeyWriter writer{*destination_, tally_, preflight_ ? &preflight_->plans() : nullptr};
  CarriedWriter carried{passes_.conversion(), *destination_, tally_};
  const auto abandon = [&] {
    writer.abandon();
    carried.remove_unfinished();
  };
  try {
    passes_.drain_into(writer, Progress::Step::restoring);
    carried.write(passes_.account().carried);
    writer.finish();
  } catch (const std::bad_alloc&) {
    abandon();
    throw Error{ErrorKind::system, "out of memory"};
  } catch (...) {
    abandon();
    throw;
  }
  is_written_ = true;
}

/// A pass that has read the sources to their end knows their losses and their damage. Without
/// one, only the keys that were sent can be counted.
Outcome RestoreRun::outcome_so_far() const {
  if (preflight_ || is_written_) return passes_.account();
  return {.target = destination_->facts.server,
          .role = job_->options().role,
          .now = job_->now(),
          .read = tally_.sent()};
}

RestoreResult RestoreRun::result_of_dry_run() const {
  Outcome outcome = passes_.account();
  outcome.expired += preflight_->expired();
  RestoreResult result = result_of(outcome);
  result.checked = outcome.written - preflight_->expired();
  return result;
}

RestoreResult RestoreRun::result_of(Outcome outcome) const {
  const RestoreCounts counts = tally_.counts();
  outcome.written = counts.written;
  outcome.expired += tally_.expired();
  outcome.highest_db = 0;       // No warning is due: the server has confirmed that it has them all.
  outcome.search_indexes = {};  // They stayed behind, and a warning has named them.
  return {.account = close_account(outcome, *job_),
          .counts = counts,
          .server = destination_->server_name(),
          .last_written = tally_.last_written(),
          .is_complete = is_written_,
          .unjudged = destination_->unjudged,
          .deleted = deleted_};
}

}  // namespace rdbkit::jobs
