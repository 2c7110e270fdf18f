#include "jobs/convert/default_target.hpp"

#include <algorithm>

#include "jobs/convert/target_fit.hpp"

namespace rdbkit::jobs {
namespace {

/// Text names no writer, but shows details, such as a stream's counters, that only some keep.
bool suits_every_text(const Server& server, std::span<KeySource* const> sources) {
  return std::ranges::all_of(sources, [&server](const KeySource* source) {
    const SourceInfo& info = source->info();
    return !info.is_text() || std::ranges::count(info.possible_writers, server.name) != 0;
  });
}

}  // namespace

std::optional<Server> common_writer(std::span<KeySource* const> sources) {
  std::optional<Server> newest;
  for (const KeySource* source : sources) {
    const SourceInfo& info = source->info();
    std::optional<Server> writer = identify_writer(info);
    // Only Valkey writes this format, so the format names the writer well enough.
    if (!writer && info.format && info.format->dialect == Dialect::valkey) {
      writer = oldest_server_for(info);
    }
    if (!writer || (newest && newest->family != writer->family)) return std::nullopt;
    if (!newest || newest->release < writer->release) newest = writer;
  }
  return newest;
}

Server oldest_server_holding(HeldDataset& data, std::span<KeySource* const> sources, UnixMs now,
                             bool needs_multi_part_log) {
  const bool suits_redis = suits_every_text(newest_redis(), sources);
  for (const Server& server : listed_servers()) {
    if (suits_redis && server.name == newest_redis().name) break;
    if (!suits_every_text(server, sources)) continue;
    if (needs_multi_part_log && !server.features.multi_part_log) continue;
    TargetFit fit{server, now};
    fit.judge_libraries_of(std::nullopt, {});
    data.replay_into(fit);
    if (fit.refused_losses().empty()) return server;
  }
  return newest_redis();
}

}  // namespace rdbkit::jobs
