#include "rdbkit/diff.hpp"

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <map>
#include <memory>

#include "jobs/audit/prefix_counter.hpp"
#include "jobs/diff/comparison.hpp"
#include "jobs/live/live_server.hpp"
#include "jobs/live/second_looks.hpp"
#include "jobs/source/shards.hpp"
#include "libcore/flow/key_filter.hpp"

namespace rdbkit::jobs {
namespace {

void count_change(ChangeTally& tally, const DifferingKey& key) {
  const Change change = key.change();
  ++(change == Change::added     ? tally.added
     : change == Change::removed ? tally.removed
                                 : tally.changed);
  tally.growth += key.growth();
}

std::vector<PatternChange> changes_by_pattern(std::span<const DifferingKey> keys,
                                              const PatternOptions& options) {
  PrefixCounter counter{options};
  for (const DifferingKey& key : keys) {
    counter.add(key.name, {.keys = 1, .bytes = static_cast<std::uint64_t>(std::abs(key.growth()))});
  }
  PrefixTree tree = counter.tree();
  tree.generalise();

  KeySplitter splitter{options};
  std::map<std::string, ChangeTally> by_pattern;
  for (const DifferingKey& key : keys)
    count_change(by_pattern[tree.pattern_of(key.name, splitter)], key);
  std::vector<PatternChange> rows;
  rows.reserve(by_pattern.size());
  for (const auto& [pattern, tally] : by_pattern) rows.push_back({pattern, tally});
  std::ranges::stable_sort(rows, std::greater{},
                           [](const PatternChange& row) { return std::abs(row.tally.growth); });
  return rows;
}

std::optional<KeyDifference::Side> side_of(const KeyState* state) {
  if (state == nullptr) return std::nullopt;
  return KeyDifference::Side{.type = state->type,
                             .module = state->module,
                             .size_in_bytes = state->size_in_bytes,
                             .elements = state->digest.count,
                             .deadline = state->deadline};
}

/// In the order of their names if they all fit into `top`, and otherwise the largest first.
void list_differences(std::span<const DifferingKey> all, const DiffOptions& options,
                      const Job& job) {
  std::vector<const DifferingKey*> keys;
  for (const DifferingKey& key : all) keys.push_back(&key);
  if (options.top && *options.top < keys.size()) {
    std::ranges::stable_sort(keys, std::greater{},
                             [](const DifferingKey* key) { return std::abs(key->growth()); });
    keys.resize(*options.top);
  }
  for (const DifferingKey* key : keys) {
    job.progress().throw_if_cancelled();
    KeyDifference difference{.change = key->change(),
                             .db = key->db,
                             .name = std::string{key->name},
                             .before = side_of(key->before),
                             .after = side_of(key->after),
                             .growth = key->growth()};
    if (difference.change == Change::changed)
      difference.aspects = aspects_that_differ(*key->before, *key->after, options);
    call_back([&] { options.on_difference(difference); });
  }
}

/// The servers of the sources from `first` up to `end`, or none unless all of those are live.
std::vector<LiveServer*> live_side(const Job& job, std::size_t first, std::size_t end) {
  std::vector<LiveServer*> servers;
  for (std::size_t source = first; source < end; ++source)
    servers.push_back(job.live_source(source));
  if (std::ranges::count(servers, nullptr) != 0) servers.clear();
  return servers;
}

void read_live_sides_again(Comparison& comparison, std::size_t sources_before, const Job& job) {
  const std::vector<LiveServer*> before = live_side(job, 0, sources_before);
  const std::vector<LiveServer*> after =
      live_side(job, sources_before, job.options().sources.size());
  if (before.empty() && after.empty()) return;
  const auto reader_of = [&job](const std::vector<LiveServer*>& servers) -> Comparison::Reader {
    if (servers.empty()) return nullptr;
    return [&job, &servers](const KeyNames& names, KeySink& sink) {
      KeyFilter filter{job.options().selection, sink};
      for (LiveServer* server : servers) server->read_again(names, filter);
    };
  };
  take_second_looks(comparison.keys().size(), job.progress().stop_token(), job.diagnostics(), [&] {
    comparison.read_again(reader_of(before), reader_of(after));
    return comparison.keys().size();
  });
}

DiffResult compare_two_sides(const DiffOptions& options, std::size_t sources_before, Job& job) {
  std::unique_ptr<Comparison> comparison;
  const auto shards = read_shards(job, Overlap::replays, [&](Shard& shard) {
    if (!comparison) comparison = std::make_unique<Comparison>(shard.facts().target, options);
    if (job.source_of_shard(shard.index()) >= sources_before) comparison->begin_second();
    shard.drain_into(*comparison);
  });
  comparison->finish();
  read_live_sides_again(*comparison, sources_before, job);

  DiffResult result{.reading = close_reading(shards, job), .equal_keys = comparison->equal_keys()};
  for (const DifferingKey& key : comparison->keys()) count_change(result.keys, key);
  // A selection chooses keys, so whoever gives one is not asking about functions.
  if (job.options().selection.selects_everything()) result.libraries = comparison->libraries();
  if (options.patterns) result.patterns = changes_by_pattern(comparison->keys(), *options.patterns);
  if (options.on_difference) list_differences(comparison->keys(), options, job);
  return result;
}

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

std::string_view name_of(Change change) {
  switch (change) {
    case Change::added: return "added";
    case Change::removed: return "removed";
    case Change::changed: return "changed";
  }
  throw Error{ErrorKind::usage, "there is no such change"};
}

DiffResult diff(const Sources& before, const Sources& after, const DiffOptions& options,
                const Context& context) {
  if (before.empty() || after.empty()) {
    throw Error{ErrorKind::usage, "each side of a comparison needs at least one source"};
  }
  if (options.deadline_tolerance_ms < 0)
    throw Error{ErrorKind::usage, "the tolerance for deadlines cannot be negative"};
  if (options.patterns) jobs::check_pattern_options(*options.patterns);
  Sources both = before;
  both.insert(both.end(), after.begin(), after.end());
  const jobs::JobRequest request{
      .purpose = jobs::Purpose::reading,
      .sources = both,
      .source = options.source,
      .target = options.target,
      .other_connection = options.after_connection ? &*options.after_connection : nullptr,
      .other_connection_from = before.size()};
  return jobs::run_job(request, context, [&](jobs::Job& job) {
    job.leave_shards_unjudged();
    return jobs::compare_two_sides(options, before.size(), job);
  });
}

}  // namespace rdbkit
