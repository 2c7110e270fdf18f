#include "jobs/follow/follow_job.hpp"

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <utility>

#include "jobs/follow/follower.hpp"
#include "jobs/follow/target_takeover.hpp"
#include "jobs/follow/whole_copy.hpp"
#include "jobs/restore/target_server.hpp"
#include "jobs/source/live_sources.hpp"
#include "libcore/base/hash.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/stop.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/server_name.hpp"

namespace rdbkit::jobs {
namespace {

/// Covers what decides which keys go where. The value is stored, so it must not change.
std::uint64_t hash_of_request(const KeySelection& selection, const Edits& edits,
                              const net::ServerUrl& url) {
  std::set<std::string> facts;
  for (const std::uint32_t db : selection.databases) facts.insert(fmt::format("db {}", db));
  for (const ValueType type : selection.types) facts.insert(fmt::format("type {}", name_of(type)));
  for (const std::string& pattern : selection.patterns) facts.insert("match " + to_hex(pattern));
  for (const std::string& pattern : selection.excluded_patterns)
    facts.insert("exclude " + to_hex(pattern));
  for (const std::string& name : edits.dropped_modules) facts.insert("drop " + to_hex(name));
  for (const auto& [from, to] : edits.db_map) facts.insert(fmt::format("map {} {}", from, to));
  if (url.database) facts.insert(fmt::format("into {}", *url.database));
  return hash_bytes(fmt::format("{}", fmt::join(facts, "\n")), 0);
}

}  // namespace

FollowJob::FollowJob(net::ServerUrl url, const FollowOptions& options, Job& job)
    : url_(std::move(url)),
      options_(&options),
      job_(&job),
      state_file_(options.state_file, job.files()),
      state_(state_file_.load()) {
  const std::uint64_t request =
      hash_of_request(job.options().selection, options.restore.edits, url_);
  if (state_.has_begun && state_.request != request) {
    throw Error{ErrorKind::usage, "it is the state of a run with other filters or databases"}
        .in_file(options.state_file.string())
        .with_advice(phrase("use the same, or give {} a new file", Remedy::state_file));
  }
  state_.request = request;
}

FollowResult FollowJob::run() {
  const auto save_last_position = [this] {
    try {
      state_file_.save(state_);
    } catch (const Error& error) {  // The file's older position is still true.
      job_->warn(error.message());
    }
  };
  try {
    keep_trying();
  } catch (const Error& error) {
    if (!state_.has_begun || !has_reached_both_) throw Error{error};
    save_last_position();
    throw FollowFailed{error, result()};
  } catch (const Cancelled&) {
    if (!state_.has_begun || !has_reached_both_) throw Cancelled{};
    save_last_position();
    throw FollowCancelled{result()};
  }
  state_file_.save(state_);
  return result();
}

void FollowJob::keep_trying() {
  for (;;) {
    try {
      if (attempt()) return;
    } catch (const CopyAgain& need) {
      give_up_copy(need.reason);
    } catch (const Error& error) {
      if (!error.is_transient() || !has_reached_both_) throw;
      wait_to_retry(error);
    }
  }
}

bool FollowJob::attempt() {
  const bool follows_a_copy = std::exchange(has_just_copied_, false);
  LiveServer source{job_->access_to(0)};
  // What an earlier copy has written is ours to replace.
  RestoreOptions options = options_->restore;
  if (state_.has_begun) options.on_conflict.if_present = IfPresent::replace;
  const Diagnostics once = has_reached_both_ ? Diagnostics{} : job_->diagnostics();
  TargetServer target{url_, options, *job_, once};
  check_url_database(source);
  target.check_is_not(source, once);
  Mirror mirror{options_->restore, source, target.destination(), target.conversion(), state_,
                state_file_,       status_};
  mirror.conversion.on_loss = [this](const Loss& loss) { hear_of_loss(loss); };
  // The shards of a live cluster are known to be whole.
  mirror.conversion.needs_all_slots = false;
  latest_copy_.server = mirror.target.server_name();
  if (status_.copies == 0)
    latest_copy_.account = {.target = name_of(mirror.target.facts.server), .now = job_->now()};

  recognise_source(mirror);
  if (const auto reason = recognise_target(mirror, url_, !follows_a_copy)) give_up_copy(*reason);
  has_reached_both_ = true;
  end_earlier_connections(mirror);
  if (state_.has_begun && !follows_a_copy) {
    remove_temporary_keys(mirror);
    if (options.is_proxy)
      mirror.target.cannot_judge("whether a server behind the proxy has restarted meanwhile");
  }
  if (const auto reason = find_reason_to_copy(mirror)) give_up_copy(*reason);
  if (!state_.has_copy) {
    copy(mirror);
    return false;
  }
  follow_changes(mirror);
  return true;
}

std::optional<std::string> FollowJob::find_reason_to_copy(Mirror& mirror) {
  if (!state_.has_copy) return std::nullopt;
  if (options_->restore.deletes_extra && !state_.has_deleted_extra && !state_.own_keys.empty())
    return "the target's own keys are now to be removed";
  return feeds_.resume(mirror);
}

void FollowJob::give_up_copy(const std::string& reason) {
  state_.has_copy = false;
  state_file_.save(state_);
  job_->warn(reason + ", so everything is copied again");
}

void FollowJob::copy(Mirror& mirror) {
  status_.lag_bytes = status_.waiting_keys = 0;
  report(FollowStatus::Phase::copying);
  try {
    latest_copy_ = copy_whole_source(mirror, feeds_, *job_);
  } catch (const RestoreFailed& failure) {
    job_->close_sources();
    latest_copy_ = failure.result();
    throw;
  } catch (...) {
    job_->close_sources();
    throw;
  }
  job_->close_sources();
  state_.has_copy = has_just_copied_ = true;
  state_file_.save(state_);
  ++status_.copies;
  failing_since_.reset();
}

void FollowJob::follow_changes(Mirror& mirror) {
  Destination& target = mirror.target;
  for (const std::uint32_t db : state_.databases) mirror.covered.place(db);
  target.dispatcher.begin_writing();
  target.temporary_names.announce_run(target.dispatcher);
  state_.connection_name = target.temporary_names.connection_name();
  state_file_.save(state_);
  // The copy has given the warnings that concern the data as a whole.
  mirror.conversion.diagnostics = {};
  Follower{mirror, feeds_, options_->until_idle,
           [this] {
             // A failure that comes back as soon as there is something to repair is still the same.
             if (failing_since_ && status_.waiting_keys == 0) {
               job_->note("Connected again.");
               failing_since_.reset();
             }
             report(FollowStatus::Phase::following);
           }}
      .run();
}

void FollowJob::wait_to_retry(const Error& error) {
  const std::chrono::microseconds now = system_clock().elapsed();
  if (!failing_since_) {
    failing_since_ = now;
    latest_failure_.clear();
    ++status_.reconnections;
  }
  const std::chrono::microseconds failing_for = now - *failing_since_;
  if (failing_for >= options_->retry_for) {
    throw Error{
        error.kind(),
        error.message() + phrase(" (gave up after {}: see {})",
                                 readable_duration_us(static_cast<double>(failing_for.count())),
                                 Remedy::retry_for)}
        .as_transient();
  }
  if (std::exchange(latest_failure_, error.cause()) != error.cause()) {
    const std::string place = error.file().empty() ? "" : printable(error.file()) + ": ";
    job_->warn(place + error.cause_message() + "; trying again");
  }
  report(FollowStatus::Phase::reconnecting);
  using std::chrono::milliseconds;
  pause_for(
      std::clamp<std::chrono::microseconds>(failing_for / 4, milliseconds{20}, milliseconds{2000}),
      job_->stop().token());
}

void FollowJob::hear_of_loss(const Loss& loss) {
  if (!told_losses_.add(loss.db.value_or(0), fmt::format("{} {}", name_of(loss.kind), loss.name)))
    return;
  losses_.record(loss);
  job_->warn(loss_warning(loss));
}

void FollowJob::report(FollowStatus::Phase phase) {
  status_.phase = phase;
  if (options_->on_status) call_back([this] { options_->on_status(status_); });
}

FollowResult FollowJob::result() const {
  constexpr std::size_t most_examples = 10;
  FollowResult result{.status = status_, .copy = latest_copy_, .has_copy = state_.has_copy};
  result.copy.account.losses = losses_.totals();
  for (const ShardPosition& shard : state_.shards) {
    for (const auto& [key, entry] : shard.stale.table()) {
      if (result.waiting_examples.size() == most_examples || !state_.has_copy) return result;
      result.waiting_examples.push_back({key.db(), std::string{key.name()}});
    }
  }
  return result;
}

}  // namespace rdbkit::jobs
