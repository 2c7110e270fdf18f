#include "rdbkit/restore.hpp"

#include <algorithm>
#include <functional>
#include <new>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "jobs/convert/accounting.hpp"
#include "jobs/convert/carried_keys.hpp"
#include "jobs/convert/planning.hpp"
#include "jobs/restore/carried_writer.hpp"
#include "jobs/restore/destination.hpp"
#include "jobs/restore/key_writer.hpp"
#include "jobs/restore/leftovers.hpp"
#include "jobs/restore/monitor_attachment.hpp"
#include "jobs/restore/preflight.hpp"
#include "jobs/restore/refusals.hpp"
#include "jobs/restore/source_passes.hpp"
#include "jobs/restore/verifier.hpp"
#include "jobs/source/job.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "net/connection_options.hpp"
#include "net/dispatcher.hpp"
#include "net/url.hpp"

namespace rdbkit::jobs {
namespace {

/// The search for other runs' temporary keys skips a database with many more keys than this, so
/// that it does not take much longer than the restore itself.
constexpr std::uint64_t keys_worth_scanning = 1'000'000;

/// If some data needs a command that the server denies, and the user allows its loss, the data is
/// converted as if the server lacked the feature.
Conversion conversion_for(const Destination& destination, const RestoreOptions& options,
                          const Job& job) {
  const ServerFacts& facts = destination.facts;
  Conversion conversion = plan_conversion(options.edits, job);
  const auto may_lose = [&conversion](LossKind kind) {
    return std::ranges::count(conversion.allowed_losses, kind) > 0;
  };
  Features& features = conversion.target.emplace(facts.server).features;
  if (!facts.allows_functions && may_lose(LossKind::functions)) features.functions = false;
  if (!facts.allows_restore && may_lose(LossKind::vector_sets)) features.vector_sets = false;
  if (!facts.allows_restore && may_lose(LossKind::key_metadata)) features.key_metadata = false;
  // No command restores an aux record, so those get a warning whatever the server has.
  conversion.may_have_module = [&facts](const FamilyModule& module) {
    return facts.masters.empty() || facts.modules.contains(module.name) || module.name == "search";
  };
  conversion.takes_carried_keys = true;
  conversion.is_for_cluster = destination.dispatcher.is_cluster();
  conversion.config = facts.config;
  // The conversion must let every database through. DatabasePlacement judges a cluster's later.
  conversion.config.set("cluster-enabled", "no");
  const ConflictRule& rule = options.on_conflict;
  if (rule.if_present == IfPresent::skip) conversion.on_conflict = OnConflict::first;
  if (rule.if_present == IfPresent::replace) conversion.on_conflict = OnConflict::last;
  if (rule.prefers_owner) conversion.on_conflict = OnConflict::owner;
  return conversion;
}

/// Runs the passes of one restore over the job's open sources: checking, writing and verifying.
class Restore {
 public:
  Restore(const RestoreOptions& options, Job& job, Destination& destination)
      : options_(&options),
        job_(&job),
        destination_(&destination),
        passes_(job, conversion_for(destination, options, job)),
        leftovers_(destination),
        tally_(options.on_conflict, destination.server_name()) {}

  RestoreResult run() {
    const bool needs_two_passes = options_->verify || options_->source.needs_all_slots;
    if (needs_two_passes && !passes_.single_pass_source().empty()) passes_.set_aside();
    check();
    if (options_->dry_run) return result_of_dry_run();

    destination_->dispatcher.begin_writing();
    destination_->temporary_names.announce_run(destination_->dispatcher);
    std::optional<Verification> verification;
    try {
      write();
      if (options_->verify) verification = verify();
    } catch (const Error& error) {
      throw RestoreFailed{error, result_of(outcome_so_far())};
    } catch (const Cancelled&) {
      throw RestoreCancelled{result_of(outcome_so_far())};
    }
    RestoreResult result = result_of(passes_.account());
    result.verification = std::move(verification);
    return result;
  }

 private:
  void check() {
    if (destination_->facts.masters.empty() && (options_->dry_run || !options_->allows_eviction)) {
      destination_->cannot_judge("the server's free memory and evictions, since it denies INFO");
    }
    const std::string single_pass = passes_.single_pass_source();
    if (!single_pass.empty() && !options_->dry_run) return check_what_one_pass_allows(single_pass);
    preflight_.emplace(*destination_);
    passes_.drain_into(*preflight_, Progress::Step::checking);
    preflight_->add_carried(passes_.account().carried, passes_.conversion());
    // This comes before the check of free memory, some of which a killed run's key may take.
    leftovers_.find(preflight_->databases_with_pieces(),
                    keys_worth_scanning + 10 * passes_.account().written);
    if (!options_->dry_run) leftovers_.remove_those_of_ended_runs();
    preflight_->finish();
  }

  void check_what_one_pass_allows(const std::string& source) {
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
    leftovers_.find(in_use, keys_worth_scanning);
    leftovers_.remove_those_of_ended_runs();
  }

  /// Whatever it throws, the tally is up to date by then.
  void write() {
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

  Verification verify() {
    Verifier verifier{*destination_};
    passes_.drain_into(verifier, Progress::Step::verifying);
    std::vector<aof::PlacedKey> carried = passes_.account().carried;
    if (const auto in_doubt = std::erase_if(carried, std::mem_fn(&aof::PlacedKey::is_in_doubt))) {
      job_->warn("not verified: " + counted(in_doubt, "key") +
                 " whose existence or TTL only the module could tell");
    }
    announce_carried_keys(carried, verifier);
    return verifier.finish();
  }

  /// A pass that has read the sources to their end knows their losses and their damage. Without
  /// one, only the keys that were sent can be counted.
  Outcome outcome_so_far() const {
    if (preflight_ || is_written_) return passes_.account();
    return {.target = destination_->facts.server,
            .role = job_->options().role,
            .now = job_->now(),
            .read = tally_.sent()};
  }

  RestoreResult result_of_dry_run() const {
    Outcome outcome = passes_.account();
    outcome.expired += preflight_->expired();
    RestoreResult result = result_of(outcome);
    result.checked = outcome.written - preflight_->expired();
    return result;
  }

  RestoreResult result_of(Outcome outcome) const {
    const RestoreCounts counts = tally_.counts();
    outcome.written = counts.written;
    outcome.expired += tally_.expired();
    outcome.highest_db = 0;  // No warning is due: the server has confirmed that it has them all.
    outcome.search_indexes = {};  // They stayed behind, and a warning has named them.
    return {.account = close_account(outcome, *job_),
            .counts = counts,
            .server = destination_->server_name(),
            .last_written = tally_.last_written(),
            .is_complete = is_written_,
            .unjudged = destination_->unjudged};
  }

  const RestoreOptions* options_;
  Job* job_;
  Destination* destination_;
  SourcePasses passes_;
  std::optional<Preflight> preflight_;
  Leftovers leftovers_;
  Tally tally_;
  bool is_written_ = false;
};

RestoreResult restore_into(const net::ServerUrl& url, const RestoreOptions& options, Job& job) {
  check_edits(options.edits);
  // Open the sources before connecting. A log may take minutes to replay, and meanwhile the server
  // could close an idle connection, or change.
  job.open_sources();
  net::Dispatcher dispatcher{{.url = url,
                              .connection = options.connection,
                              .rate = options.rate,
                              .stop = job.progress().stop_token(),
                              .advice_for = restore_advice_for},
                             system_clock()};
  const ServerHints hints{.server = job.options().target,
                          .config = job.options().config,
                          .may_evict = options.allows_eviction};
  const ServerFacts facts =
      learn_about_server(dispatcher, hints, system_clock(), job.diagnostics());
  Destination destination{.dispatcher = dispatcher,
                          .facts = facts,
                          .conflicts = options.on_conflict,
                          .allows_eviction = options.allows_eviction,
                          .is_dry_run = options.dry_run,
                          .diagnostics = job.diagnostics(),
                          .databases = {facts, url.database, job.diagnostics()}};
  return Restore{options, job, destination}.run();
}

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

void check_restore_request(const Sources& sources, const std::string& url,
                           const RestoreOptions& options) {
  const net::ServerUrl server = net::parse_server_url(url);
  for (const std::string& source : sources) {
    // The error from opening a URL as a file would repeat it, with any password in it.
    if (source.find("://") == std::string::npos) continue;
    throw Error{ErrorKind::usage, "a source is a file, not a URL"}.with_advice(
        "to copy a server, pipe `redis-cli --rdb -` into the source -");
  }
  net::check_connection_options(options.connection, server);
  if (options.dry_run && options.verify) {
    throw Error{ErrorKind::usage, phrase("{} writes nothing that {} could read back",
                                         Remedy::dry_run, Remedy::verify)};
  }
}

RestoreResult restore(const Sources& sources, const std::string& url, const RestoreOptions& options,
                      const Context& context) {
  check_restore_request(sources, url, options);
  return jobs::run_job(
      {jobs::Purpose::restoring, sources, options.source, options.target, &options.edits}, context,
      [&](jobs::Job& job) { return jobs::restore_into(net::parse_server_url(url), options, job); });
}

}  // namespace rdbkit
