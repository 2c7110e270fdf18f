#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "jobs/source/audited_key.hpp"
#include "jobs/source/job.hpp"
#include "jobs/source/shard_facts.hpp"
#include "jobs/source/turns.hpp"

/// Reading the keys of a job's sources, with its selection and its role applied.
namespace rdbkit::jobs {

/// One source while it is being read.
class Shard {
 public:
  Shard(KeySource& source, const Job& job, Turn& turn, UnixMs common_now);

  const ShardFacts& facts() const { return facts_; }
  /// The first source's `now`, from which all shards can measure time alike.
  UnixMs common_now() const { return common_now_; }
  KeyAuditor auditor() const;

  /// Sends the keys that pass the selection and the role.
  void drain_into(KeySink& sink);

  /// The same, calling `visit(header, shape)` with each key that a server would keep.
  template <class Visit>
  void measure_keys(Visit visit) {
    MeasuringSink sink(std::move(visit));
    drain_into(sink);
    warn_of_empty_keys(sink.empty_keys());
    warn_of_database(sink.highest_db());
  }
  void warn_of_empty_keys(std::uint64_t count) const;

  /// Both as in Turn.
  std::size_t index() const { return turn_->index(); }
  void await_turn() { turn_->await(); }

 private:
  void warn_of_database(std::uint32_t highest_db) const;

  KeySource* source_;
  const Job* job_;
  Turn* turn_;
  UnixMs common_now_;
  ShardFacts facts_;
};

/// Which sources are worked on at the same time.
enum class Overlap {
  /// `read` does most of its work before it awaits its turn.
  whole_sources,
  /// `read` starts once its turn has come, so only the replay of a later log can go on meanwhile.
  replays,
  /// `read` runs on the caller's thread, for one source after another.
  none,
};

/// Calls `read` for each source, through take_turns(). Afterwards it warns of what a salvage
/// skipped, and notes where an estimate rests on another server's model.
std::vector<ShardFacts> read_shards(Job& job, Overlap overlap,
                                    const std::function<void(Shard&)>& read);

/// For a job that estimates a whole server's memory: says where cluster mode was not given but
/// taken from a source, or came to light too late.
void note_implied_cluster_mode(const std::vector<ShardFacts>& shards, const Job& job);

}  // namespace rdbkit::jobs
