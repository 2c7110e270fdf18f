#include "jobs/source/shards.hpp"

#include <fmt/core.h>

#include <map>
#include <memory>
#include <string>

#include "jobs/source/foreign_data_notice.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/key_filter.hpp"
#include "libcore/flow/role_filter.hpp"
#include "libcore/profile/cluster_signs.hpp"

namespace rdbkit::jobs {
namespace {

/// Shards tend to be alike, so each note about them is given once.
class DistinctNotes {
 public:
  void add(const Phrase& note) { notes_.emplace(note.text(), note); }
  void send_to(const Job& job) const {
    for (const auto& [text, note] : notes_) job.note(note);
  }

 private:
  std::map<std::string, Phrase> notes_;
};

void report_on_shards(const std::vector<ShardFacts>& shards, Job& job) {
  DistinctNotes notes;
  for (const ShardFacts& shard : shards) {
    for (const LostRange& lost : shard.info.lost) {
      job.warn(fmt::format("{}: damage from offset {} to {}: {}", printable(lost.file), lost.begin,
                           lost.end, lost.cause));
    }
    const Server& server = shard.target.server;
    job.note_borrowed_row(shard.writer);
    if (server.borrows_memory_model()) {
      notes.add(fmt::format("Memory on {} has not been measured: sizes follow {}.", server.title(),
                            server.memory_measured_on));
    }
    if (shard.info.has_hash_templates) {
      notes.add(
          "Hashes that share a template are sized as ordinary hashes, each with its own field "
          "names. What a template saves, and what freeing such a hash costs, is not known.");
    }
    if (shard.info.is_from_dragonfly()) {
      notes.add(
          fmt::format("Dragonfly saved this data. Its own memory is not known: sizes are for {}.",
                      server.title()));
    }
    if (shard.info.format && !server.loads(*shard.info.format)) {
      notes.add(phrase("{} does not load {}: it needs {} {} first.", server.title(),
                       shard.info.format->header(), Remedy::convert,
                       Remedy{Remedy::target, std::string{server.name}}));
    }
  }
  notes.send_to(job);
}

}  // namespace

Shard::Shard(KeySource& source, const Job& job, Turn& turn, UnixMs common_now)
    : source_(&source),
      job_(&job),
      turn_(&turn),
      common_now_(common_now),
      facts_(source.info(), job) {}

KeyAuditor Shard::auditor() const {
  const Server writer = facts_.writer.value_or(default_target(facts_.info));
  return {facts_.sized_for, Profile(writer, job_->options().config), facts_.now};
}

void Shard::drain_into(KeySink& sink) {
  const JobOptions& options = job_->options();
  ForeignDataNotice foreign{sink};
  RoleFilter role(options.role, facts_.now, foreign);
  KeySink& after_filters = options.role == Role::master ? static_cast<KeySink&>(role) : foreign;
  KeyFilter filter(options.selection, after_filters);
  job_->drain(*source_, options.selection.selects_everything() ? after_filters : filter);
  facts_.info = source_->info();
  foreign.warn(facts_.info.file.name, job_->diagnostics());
  facts_.filtered_keys = filter.filtered_keys();
  facts_.dropped_expired_keys = role.expired_keys();
}

void Shard::warn_of_empty_keys(std::uint64_t count) const {
  if (count == 0) return;
  job_->warn(fmt::format("{}: left out {}, as a server would", printable(facts_.info.file.name),
                         counted(count, "empty collection")));
}

void Shard::warn_of_database(std::uint32_t highest_db) const {
  if (highest_db < facts_.target.settings.databases) return;
  job_->warn(fmt::format("{}: it uses database {}, so a server needs databases {}",
                         printable(facts_.info.file.name), highest_db,
                         std::uint64_t{highest_db} + 1));
}

std::vector<ShardFacts> read_shards(Job& job, Overlap overlap,
                                    const std::function<void(Shard&)>& read) {
  std::vector<ShardFacts> shards;
  shards.reserve(job.count_shards());
  std::unique_ptr<KeySource> first = job.open(0);
  const UnixMs common_now = job.now_for(first->info());
  // A thread that only held a later dump open would be missing from the work on the current one.
  const bool has_replays = overlap == Overlap::replays && first->info().kind == SourceKind::log;
  const Pace pace =
      overlap == Overlap::whole_sources || has_replays ? Pace::side_by_side : Pace::one_by_one;
  take_turns(job, pace, [&](Turn& turn) {
    const auto source = turn.index() == 0 ? std::move(first) : job.open(turn.index());
    Shard shard{*source, job, turn, common_now};
    if (overlap != Overlap::whole_sources) turn.await();
    read(shard);
    turn.await();
    shards.push_back(shard.facts());
  });
  report_on_shards(shards, job);
  return shards;
}

void note_implied_cluster_mode(const std::vector<ShardFacts>& shards, const Job& job) {
  DistinctNotes notes;
  for (const ShardFacts& shard : shards) {
    if (!implies_cluster_node(shard.info, job.options().config)) continue;
    notes.add(shard.sized_for.settings.cluster_enabled
                  ? phrase("A cluster node saved this data, so memory is estimated for one. For a "
                           "standalone server, add {}.",
                           Remedy{Remedy::setting, "cluster-enabled=no"})
                  : phrase("A cluster node saved this data, but memory is estimated for a "
                           "standalone server. For a node, add {}.",
                           Remedy{Remedy::setting, "cluster-enabled=yes"}));
  }
  notes.send_to(job);
}

}  // namespace rdbkit::jobs
