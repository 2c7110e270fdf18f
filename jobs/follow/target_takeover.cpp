#include "jobs/follow/target_takeover.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "jobs/restore/leftovers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {

/// A server that has restarted may have loaded older data, and a new master may lack the last
/// writes. Nothing on it tells how much is missing.
std::optional<std::string> recognise_target(Mirror& mirror, const net::ServerUrl& url,
                                            bool was_interrupted) {
  FollowState& state = mirror.state;
  std::set<std::string> runs;
  for (const MasterState& master : mirror.target.facts.masters) {
    if (!master.run_id.empty()) runs.insert(master.run_id);
  }
  const bool is_same = !state.target_runs.empty() && std::ranges::includes(runs, state.target_runs);
  const bool shares_a_master = std::ranges::any_of(
      runs, [&state](const std::string& run) { return state.target_runs.contains(run); });
  if (state.has_begun && !shares_a_master && state.target != url.text()) {
    throw Error{ErrorKind::usage, "it is the state of another target, " + printable(state.target)}
        .in_file(mirror.state_file.path().string())
        .with_advice(phrase("give {} a new file", Remedy::state_file));
  }
  state.target = url.text();
  state.target_runs = std::move(runs);
  if (!state.has_copy || is_same) return std::nullopt;
  if (!state.target_runs.empty())
    return "the target has restarted or failed over, and may have lost writes";
  if (was_interrupted && !mirror.target.facts.is_proxy)
    return "the target denies INFO, so it may have restarted unnoticed";
  return std::nullopt;
}

/// Another URL is right after a failover, or if it names another node of the same cluster.
void recognise_source(Mirror& mirror) {
  FollowState& state = mirror.state;
  const std::string url = mirror.source.access().route.url.text();
  bool is_related = !state.has_begun || state.source == url || mirror.options.deletes_extra;
  for (std::size_t shard = 0; !is_related && shard < mirror.source.shards().size(); ++shard) {
    for (const std::string_view field : {"master_replid", "master_replid2"}) {
      const auto history = net::info_field(mirror.source.master_of(shard).facts().info, field);
      is_related |=
          history && std::ranges::count(state.shards, *history, &ShardPosition::history) != 0;
    }
  }
  if (!is_related) {
    throw Error{ErrorKind::usage, "it is the state of another source, " + printable(state.source)}
        .in_file(mirror.state_file.path().string())
        .with_advice(phrase("give {} a new file, or add {} to replace that source's keys",
                            Remedy::state_file, Remedy::deletes_extra));
  }
  state.source = url;
}

void end_earlier_connections(Mirror& mirror) {
  net::Dispatcher& dispatcher = mirror.target.dispatcher;
  const std::string& earlier = mirror.state.connection_name;
  if (earlier.empty()) return;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    const net::KeptReply list = dispatcher.call(master, {"CLIENT", "LIST", "TYPE", "normal"});
    for (std::string_view lines = list.view().text(); !lines.empty();) {
      // id=7 addr=... name=...
      std::string_view line = take_until(lines, '\n');
      if (line.find(" name=" + earlier + ' ') == std::string_view::npos) continue;
      take_until(line, '=');
      dispatcher.call(master, {"CLIENT", "KILL", "ID", take_until(line, ' ')});
    }
  }
}

void remove_temporary_keys(Mirror& mirror) {
  std::set<std::uint32_t> databases;
  for (const std::uint32_t db : mirror.state.databases) databases.insert(mirror.covered.place(db));
  Leftovers leftovers{mirror.target};
  leftovers.find(databases, Leftovers::keys_worth_scanning);
  leftovers.remove_those_of_ended_runs();
}

}  // namespace rdbkit::jobs
