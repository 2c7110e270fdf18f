#include "jobs/source/shard_facts.hpp"

#include <algorithm>
#include <string>

#include "libcore/profile/cluster_signs.hpp"
#include "libcore/profile/server_name.hpp"

namespace rdbkit {

bool Reading::was_salvaged() const {
  return std::ranges::any_of(sources,
                             [](const SourceFacts& source) { return !source.damage.empty(); });
}

}  // namespace rdbkit

namespace rdbkit::jobs {
namespace {

SourceFacts::Kind public_kind(SourceKind kind) {
  if (kind == SourceKind::json_lines) return SourceFacts::Kind::json_lines;
  if (kind == SourceKind::command_lines) return SourceFacts::Kind::command_lines;
  return kind == SourceKind::log ? SourceFacts::Kind::log : SourceFacts::Kind::dump;
}

SourceFacts::Checksum checksum_of(const SourceInfo& info) {
  using enum SourceFacts::Checksum;
  if (info.checksum == ChecksumState::verified) return verified;
  if (!info.lost.empty()) return damaged;
  return info.checksum == ChecksumState::disabled ? disabled : absent;
}

std::optional<std::string> version_claimed_by(const SourceInfo& info) {
  // A fork may claim a release of Redis beside its own.
  for (const std::string_view field : {"df-ver", "valkey-ver", "redis-ver"}) {
    if (const auto version = info.aux(field)) return std::string{*version};
  }
  return std::nullopt;
}

}  // namespace

ShardFacts::ShardFacts(const SourceInfo& source, const Job& job)
    : info(source),
      writer(job.options().written_by ? job.options().written_by : identify_writer(source)),
      target(job.options().target.value_or(writer.value_or(default_target(source))),
             job.options().config),
      sized_for(target.server, with_implied_cluster_mode(job.options().config, source)),
      now(job.now_for(source)) {}

SourceFacts public_facts(const ShardFacts& shard) {
  const SourceInfo& info = shard.info;
  return {.name = info.file.name,
          .kind = public_kind(info.kind),
          .format = info.format ? info.format->header() : "",
          .compression = std::string{name_of(info.file.compression)},
          .file_bytes = info.file.size.value_or(info.plain_size),
          .checksum = checksum_of(info),
          .saved_at = info.saved_at,
          .modified = info.file.modified,
          .writer = name_of_writer(info, shard.writer),
          .claimed_version = version_claimed_by(info),
          .target = name_of(shard.target.server),
          .is_sized_for_cluster = shard.sized_for.settings.cluster_enabled,
          .now = shard.now,
          .filtered_keys = shard.filtered_keys,
          .dropped_expired_keys = shard.dropped_expired_keys,
          .damage = info.lost};
}

Reading close_reading(const std::vector<ShardFacts>& shards, const Job& job) {
  Reading reading{.role = job.options().role,
                  .has_doubtful_shards = job.warn_of_doubtful_shards(),
                  .access = shards.front().info.file.access};
  for (const ShardFacts& shard : shards) {
    reading.sources.push_back(public_facts(shard));
    reading.access.mode &= shard.info.file.access.mode;
  }
  return reading;
}

}  // namespace rdbkit::jobs
