#include "tools/restore/restore_job.hpp"

#include <algorithm>
#include <set>

#include "jobs/convert/accounting.hpp"
#include "jobs/convert/planning.hpp"
#include "jobs/restore/key_writer.hpp"
#include "jobs/restore/leftovers.hpp"
#include "jobs/restore/preflight.hpp"
#include "jobs/restore/source_passes.hpp"
#include "jobs/restore/verifier.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/last_words.hpp"

namespace rdbkit::tools {
namespace {

/// Looking for other runs' temporary keys must not take much longer than the restore itself.
constexpr std::uint64_t keys_worth_scanning = 1'000'000;

/// What needs a denied command is as good as unknown to the server, if the user allows its loss.
jobs::Conversion conversion_for(const jobs::ServerFacts& facts, const RestoreOptions& options,
                                Session& session) {
  jobs::Conversion conversion = jobs::plan_conversion(options.edits, session);
  const auto may_lose = [&conversion](LossKind kind) {
    return std::ranges::count(conversion.allowed_losses, kind) > 0;
  };
  Features& features = conversion.target.emplace(facts.server).features;
  if (!facts.allows_functions && may_lose(LossKind::functions)) features.functions = false;
  if (!facts.allows_restore && may_lose(LossKind::vector_sets)) features.vector_sets = false;
  if (!facts.allows_restore && may_lose(LossKind::key_metadata)) features.key_metadata = false;
  conversion.config = facts.config;
  // Which databases a cluster has is for DatabasePlacement to judge, which comes after this.
  conversion.config.set("cluster-enabled", "no");
  const jobs::ConflictRule& rule = options.conflicts;
  if (rule.if_present == jobs::IfPresent::skip) conversion.on_conflict = OnConflict::first;
  if (rule.if_present == jobs::IfPresent::replace) conversion.on_conflict = OnConflict::last;
  if (rule.prefers_owner) conversion.on_conflict = OnConflict::owner;
  return conversion;
}

/// While it lives, a signal that ends the process first tells how far the writing got.
class StopNotice {
 public:
  StopNotice(LastWords* last_words, const jobs::Tally& tally) : last_words_(last_words) {
    if (last_words_ != nullptr) last_words_->set([&tally] { return tally.describe_stop() + '\n'; });
  }
  ~StopNotice() {
    if (last_words_ != nullptr) last_words_->set(nullptr);
  }
  StopNotice(const StopNotice&) = delete;
  StopNotice& operator=(const StopNotice&) = delete;

 private:
  LastWords* last_words_;
};

class Restore {
 public:
  Restore(const RestoreOptions& options, Session& session, AccountReport& report,
          jobs::Destination& destination)
      : options_(&options),
        session_(&session),
        report_(&report),
        destination_(&destination),
        passes_(session, conversion_for(destination.facts, options, session)),
        leftovers_(destination),
        tally_(options.conflicts, destination.server_name()) {}

  ExitStatus run() {
    const bool needs_two_passes = options_->verify || options_->shared.source.needs_all_slots;
    if (needs_two_passes && !passes_.single_pass_source().empty()) passes_.set_aside();
    check();
    if (options_->dry_run) return report_dry_run();
    write();
    const bool differs = options_->verify && !verify();
    const ExitStatus status = publish(passes_.account());
    return differs ? ExitStatus::finding : status;
  }

 private:
  void check() {
    if (destination_->facts.masters.empty() && (options_->dry_run || !options_->allow_eviction)) {
      destination_->cannot_judge("the server's free memory and evictions, since it denies INFO");
    }
    const std::string single_pass = passes_.single_pass_source();
    if (!single_pass.empty() && !options_->dry_run) return check_what_one_pass_allows(single_pass);
    preflight_.emplace(*destination_);
    passes_.drain_into(*preflight_, Progress::Step::checking);
    // A killed run's temporary key may take the very memory that this run needs.
    leftovers_.find(preflight_->databases_with_pieces(),
                    keys_worth_scanning + 10 * passes_.account().written);
    if (!options_->dry_run) leftovers_.remove_those_of_ended_runs();
    preflight_->finish();
  }

  void check_what_one_pass_allows(const std::string& source) {
    const auto& db_map = options_->edits.db_map;
    for (const std::uint32_t db : options_->shared.source.keys.databases) {
      destination_->databases.place(db_map.contains(db) ? db_map.at(db) : db);
    }
    console().warn(printable(source) +
                   " can be read only once, so these checks cannot be made before writing: the "
                   "file's soundness and checksum, its databases, what the server's version can "
                   "hold, the user's permissions, modules, slots, free memory and conflicts. The "
                   "run stops where one of them fails");
    std::set<std::uint32_t> in_use;
    for (const jobs::MasterState& master : destination_->facts.masters) {
      for (const auto& [db, counts] : master.databases) in_use.insert(db);
    }
    leftovers_.find(in_use, keys_worth_scanning);
    leftovers_.remove_those_of_ended_runs();
  }

  void write() {
    destination_->dispatcher.begin_writing();
    destination_->temporary_names.announce_run(destination_->dispatcher);
    const StopNotice notice{session_->environment().last_words, tally_};
    jobs::KeyWriter writer{*destination_, tally_, preflight_ ? &preflight_->plans() : nullptr};
    try {
      passes_.drain_into(writer, Progress::Step::restoring);
      writer.finish();
    } catch (const Error& error) {
      writer.abandon();
      fail(error);
    } catch (const std::bad_alloc&) {
      writer.abandon();
      fail(Error{ErrorKind::system, "out of memory"});
    }
  }

  [[noreturn]] void fail(const Error& error) {
    Message message = error.message();
    if (tally_.written() > 0) {
      message += "\nThe last key written was " + quote(tally_.last_written()) + '.';
    }
    try {
      publish(account_so_far());
    } catch (const Error& stats_error) {
      session_->warn(stats_error.message());
    }
    const auto values = error.kind() == ErrorKind::damaged ? jobs::Tally::Values::suspect
                                                           : jobs::Tally::Values::trusted;
    throw Error{error.kind(), message + "\n" + tally_.describe_stop(values)};
  }

  /// A survey has read the whole source, and so knows its losses and its damage.
  jobs::Outcome account_so_far() const {
    if (preflight_) return passes_.account();
    jobs::Outcome account{.target = destination_->facts.server, .now = session_->now()};
    account.role = session_->options().role;
    account.read = tally_.sent();
    return account;
  }

  bool verify() {
    jobs::Verifier verifier{*destination_};
    try {
      passes_.drain_into(verifier, Progress::Step::verifying);
      verifier.finish();
    } catch (const Error& error) {
      publish(passes_.account());
      throw Error{error.kind(), std::string{"the restore is complete, but verifying it failed: "} +
                                    error.message()};
    }
    console().end_progress();
    session_->environment().out << verifier.describe_differences(options_->shared.key_format)
                                << std::flush;
    std::string note = "Verified " + counted(verifier.keys(), "key") + ": " +
                       counted(verifier.differences(), "difference") + '.';
    if (verifier.module_keys() > 0) {
      note += " Of " + counted(verifier.module_keys(), "module value") +
              ", only the type and deadline could be compared.";
    }
    console().note(note);
    report_->add_figure("verified", verifier.keys());
    report_->add_figure("differing", verifier.differences());
    return verifier.differences() == 0;
  }

  ExitStatus report_dry_run() {
    jobs::Outcome account = passes_.account();
    account.expired += preflight_->expired();
    const std::uint64_t keys = account.written - preflight_->expired();
    report_->add_figure("checked", keys);
    const std::size_t unjudged = destination_->unjudged.size();
    report_->add_figure("unjudged", unjudged);
    const ExitStatus status = publish(account);
    console().note("Dry run: the checks passed for " + counted(keys, "key") + " and " +
                   destination_->server_name() + ". Nothing was written.");
    if (unjudged > 0) {
      console().note("A run may still stop, since " + counted(unjudged, "check") +
                     " could not be made: see the warnings marked \"unjudged\".");
    }
    return status;
  }

  ExitStatus publish(jobs::Outcome account) {
    account.written = tally_.written();
    account.expired += tally_.expired();
    account.highest_db = 0;  // The server itself has been asked whether it has the databases.
    report_->add_figure("skipped", tally_.skipped());
    report_->add_figure("refused", tally_.refused());
    report_->add_figure("unconfirmed", tally_.unconfirmed());
    return report_->publish(jobs::close_account(account, *session_));
  }

  Console& console() { return session_->console(); }

  const RestoreOptions* options_;
  Session* session_;
  AccountReport* report_;
  jobs::Destination* destination_;
  jobs::SourcePasses passes_;
  std::optional<jobs::Preflight> preflight_;
  jobs::Leftovers leftovers_;
  jobs::Tally tally_;
};

}  // namespace

ExitStatus run_restore(const RestoreOptions& options, Session& session, AccountReport& report,
                       jobs::Destination& destination) {
  return Restore{options, session, report, destination}.run();
}

}  // namespace rdbkit::tools
