#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "jobs/audit/audited_key.hpp"
#include "libcore/profile/settings.hpp"
#include "tools/cli/exit_status.hpp"
#include "tools/cli/session.hpp"

/// Reading the sources in parallel into one result, which does not depend on their timing.
namespace rdbkit::tools {

/// A source, and what the shared options mean for it.
struct ShardFacts {
  ShardFacts(const SourceInfo& source, const Session& session);

  /// Complete once the source has been drained.
  SourceInfo info;
  std::optional<Server> writer;
  Profile target;
  /// The target as estimates take it: also a cluster node if the source implies one.
  Profile sized_for;
  UnixMs now;
  /// Keys that the filters or a master's role kept from the sink.
  std::uint64_t filtered_keys = 0;
  std::uint64_t dropped_expired_keys = 0;
};

class ShardTurns;

/// One source while it is being read.
class Shard {
 public:
  Shard(std::size_t index, KeySource& source, Session& session, ShardTurns& turns);

  std::size_t index() const { return index_; }
  const ShardFacts& facts() const { return facts_; }
  /// The first source's `now`, from which all shards can measure time alike.
  UnixMs common_now() const;

  /// Sends the keys that pass the filters and the role.
  void drain_into(KeySink& sink);

  /// The same, calling `visit(header, shape)` with each measured key.
  template <class Visit>
  void measure_keys(Visit visit) {
    jobs::MeasuringSink sink(std::move(visit));
    drain_into(sink);
    warn_of_empty_keys(sink.empty_keys());
    warn_of_database(sink.highest_db());
  }
  void warn_of_empty_keys(std::uint64_t count);
  jobs::KeyAuditor auditor() const;

  /// Waits until every earlier shard has finished. From then on this one has the shared results
  /// and the output to itself.
  void await_turn();

 private:
  void warn_of_database(std::uint32_t highest_db);

  std::size_t index_;
  KeySource* source_;
  Session* session_;
  ShardTurns* turns_;
  ShardFacts facts_;
};

/// Writes for a shard once its turn has come, so that rows keep the order of the sources.
class InTurnSink final : public ByteSink {
 public:
  InTurnSink(Shard& shard, ByteSink& next) : shard_(&shard), next_(&next) {}

  void write(std::string_view bytes) override {
    shard_->await_turn();
    next_->write(bytes);
  }

 private:
  Shard* shard_;
  ByteSink* next_;
};

/// Calls `read` for each source, on as many threads as there are cores, and reports what a salvage
/// skipped. If sources fail, it throws the first one's Error.
std::vector<ShardFacts> read_shards(Session& session, const std::function<void(Shard&)>& read);

/// Says where cluster mode was not given but taken from a source, or came to light too late.
void note_implied_cluster_mode(const std::vector<ShardFacts>& shards, Session& session);

/// `salvaged` if a salvage met damage, and otherwise `done`.
ExitStatus status_after(const std::vector<ShardFacts>& shards);

/// "Redis 7.2.11", or the version that a dump claims if that is no known server's.
std::string describe_writer(const ShardFacts& shard);
/// "verified", "disabled", "absent" or, after a salvage, "damaged".
std::string_view describe_checksum(const ShardFacts& shard);
/// "dump.rdb" or "3 sources".
std::string describe_sources(const std::vector<ShardFacts>& shards);
/// "Redis 7.2.11", "Redis 7.4.7 in cluster mode", or several such.
std::string describe_targets(const std::vector<ShardFacts>& shards);
/// The time used, or their range if each source has its own.
std::string describe_now(const std::vector<ShardFacts>& shards);
/// "dump.rdb on Redis 7.2.11, as replica at 2026-03-01 12:00:00 UTC"
std::string describe_reading(const std::vector<ShardFacts>& shards, const Session& session);

}  // namespace rdbkit::tools
