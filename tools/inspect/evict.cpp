#include <fmt/core.h>

#include "jobs/audit/eviction_study.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/profile/cluster_signs.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/inspect/documents.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

using PolicyResult = jobs::EvictionFindings::Policy;

/// A pattern or a type: its keys, and those of them that each policy evicts.
struct EvictionGroup {
  std::string name;
  jobs::KeyTally loaded;
  std::vector<jobs::KeyTally> evicted;
};

/// Those that lose most come first.
template <class Map, class Name>
std::vector<EvictionGroup> eviction_groups(const jobs::EvictionFindings& findings,
                                           Map jobs::KeyBreakdown::*grouping, Name name_for) {
  std::vector<EvictionGroup> groups;
  for (const auto& [id, loaded] : findings.loaded.*grouping) {
    EvictionGroup& group = groups.emplace_back(EvictionGroup{std::string(name_for(id)), loaded});
    for (const PolicyResult& result : findings.policies) {
      const Map& evicted = result.evicted.*grouping;
      group.evicted.push_back(evicted.contains(id) ? evicted.at(id) : jobs::KeyTally{});
    }
  }
  std::ranges::stable_sort(groups, std::greater{}, [](const EvictionGroup& group) {
    return std::pair(std::ranges::max(group.evicted, {}, &jobs::KeyTally::bytes).bytes,
                     group.loaded.bytes);
  });
  return groups;
}

std::vector<EvictionGroup> groups_by_pattern(const jobs::EvictionFindings& findings) {
  return eviction_groups(findings, &jobs::KeyBreakdown::by_pattern, std::identity{});
}

std::vector<EvictionGroup> groups_by_type(const jobs::EvictionFindings& findings) {
  return eviction_groups(findings, &jobs::KeyBreakdown::by_type,
                         [](ValueType type) { return name_of(type); });
}

std::string_view eviction_verdict(const PolicyResult& result) {
  if (!result.fits) return "stays over";
  return result.lacks_history && result.evicted.all.keys != 0 ? "fits, blindly" : "fits";
}

void show_policies(Screen& screen, const jobs::EvictionFindings& findings) {
  using enum TableColumn::Kind;
  Table table = screen.make_table({{"POLICY", label},
                                   {"EVICTS"},
                                   {"SHARE"},
                                   {"WITHOUT TTL", figure, 1},
                                   {"USED_MEMORY"},
                                   {"RESULT", label}});
  for (const PolicyResult& result : findings.policies) {
    const jobs::KeyTally& evicted = result.evicted.all;
    table.add_row({std::string(name_of(result.policy)), readable_count(evicted.keys),
                   readable_share(evicted.keys, findings.loaded.all.keys),
                   readable_count(evicted.keys_without_ttl), readable_size(result.memory_after),
                   std::string(eviction_verdict(result))});
  }
  screen.table("", table);
}

Table one_policy_table(const Screen& screen, TableColumn names,
                       std::span<const EvictionGroup> groups) {
  Table table = screen.make_table({std::move(names),
                                   {"KEYS"},
                                   {"EVICTED"},
                                   {"SHARE"},
                                   {"MEMORY", TableColumn::Kind::figure, 1},
                                   {"FREED"}});
  for (const auto& [name, loaded, evicted] : groups) {
    table.add_row({name, readable_count(loaded.keys), readable_count(evicted[0].keys),
                   readable_share(evicted[0].keys, loaded.keys), readable_size(loaded.bytes),
                   readable_size(evicted[0].bytes)});
  }
  return table;
}

/// "a-lru" for allkeys-lru.
std::string short_policy_name(EvictionPolicy policy) {
  const std::string_view name = name_of(policy);
  return name.front() + std::string(name.substr(name.find('-'), 5));
}

Table comparison_table(const Screen& screen, TableColumn names,
                       std::span<const EvictionGroup> groups) {
  static_assert(all_eviction_policies[0] == EvictionPolicy::noeviction, "it needs no column");
  std::vector<TableColumn> columns{std::move(names), {"KEYS", TableColumn::Kind::figure, 1}};
  for (const EvictionPolicy policy : std::span(all_eviction_policies).subspan(1)) {
    columns.push_back({short_policy_name(policy)});
  }
  Table table = screen.make_table(std::move(columns));
  for (const EvictionGroup& group : groups) {
    std::vector<std::string> cells{group.name, readable_count(group.loaded.keys)};
    for (const jobs::KeyTally& evicted : std::span(group.evicted).subspan(1)) {
      cells.push_back(readable_share(evicted.keys, group.loaded.keys));
    }
    table.add_row(std::move(cells));
  }
  return table;
}

Advice eviction_remarks(const jobs::EvictionFindings& findings) {
  const auto any = [&](auto test) { return std::ranges::any_of(findings.policies, test); };
  Advice remarks;
  if (any([](const PolicyResult& result) { return !result.fits; })) {
    remarks.emplace_back(
        "A server that stays over its limit answers writes with OOM. noeviction removes nothing, "
        "and a volatile policy only keys with a TTL.");
    if (findings.policies.size() == 1) remarks.back() += " --compare tries every policy.";
  }
  if (any([](const PolicyResult& result) {
        return result.lacks_history && result.evicted.all.keys != 0;
      })) {
    remarks.emplace_back(
        "Blindly means that the source has no access history for that policy, so the victims are "
        "arbitrary. A server saves idle times only under an LRU policy, and counters only under "
        "LFU.");
  }
  if (findings.expired_keys != 0) {
    remarks.push_back("Add --role master to drop the " +
                      counted(findings.expired_keys, "expired key") +
                      " first, as a master does when it loads.");
  }
  return remarks;
}

void write_eviction_csv(const Session& session, const jobs::EvictionFindings& findings) {
  static constexpr std::string_view columns[] = {
      "policy", "group", "name", "keys", "allocated_bytes", "evicted_keys", "evicted_bytes"};
  const auto patterns = groups_by_pattern(findings);
  const auto types = groups_by_type(findings);
  const auto fill = [&](RowWriter& rows) {
    const auto end_row = [&](const jobs::KeyTally& loaded, const jobs::KeyTally& evicted) {
      rows.number(loaded.keys)
          .number(loaded.bytes)
          .number(evicted.keys)
          .number(evicted.bytes)
          .end_row();
    };
    for (std::size_t i = 0; i < findings.policies.size(); ++i) {
      const std::string_view policy = name_of(findings.policies[i].policy);
      rows.word(policy).word("all").null();
      end_row(findings.loaded.all, findings.policies[i].evicted.all);
      for (const EvictionGroup& group : types) {
        rows.word(policy).word("type").word(group.name);
        end_row(group.loaded, group.evicted[i]);
      }
      for (const EvictionGroup& group : patterns) {
        rows.word(policy).word("pattern").key(group.name);
        end_row(group.loaded, group.evicted[i]);
      }
    }
  };
  write_rows(session.environment().out, RowFormat::csv, columns, session.shared().key_format, fill);
}

class EvictSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "It needs maxmemory, from --set or --config. Each source is a server of its own, with "
            "the whole limit. Victims are freed at once, as under lazyfree-lazy-eviction no.")
        .example(
            "Try a smaller instance",
            "rdb-inspect evict dump.rdb --set maxmemory=2gb --set maxmemory-policy=allkeys-lru")
        .example("Choose a policy", "rdb-inspect evict dump.rdb --set maxmemory=2gb --compare");
    declare_format_option(command, format_);
    command.flag("--compare", compare_, "Run all eight policies, side by side.");
    declare_pattern_options(command, patterns_);
    command.value("--top", "N", top_, parse_count, "Show N patterns in the table. Default: 20.");
  }

  ExitStatus run(Session& session) override {
    const Settings settings = resolve_settings(session.options().config, newest_redis());
    if (settings.maxmemory == 0) {
      throw Error(ErrorKind::usage, "evict needs a limit").with_advice("add --set maxmemory=SIZE");
    }
    const auto policies = compare_ ? std::span<const EvictionPolicy>(all_eviction_policies)
                                   : std::span(&settings.maxmemory_policy, 1);
    jobs::EvictionFindings findings;
    const auto shards = read_shards(session, [&](Shard& shard) {
      jobs::EvictionStudy study(shard.facts().sized_for, slot_sizes_in(shard.facts().info),
                                patterns_);
      const jobs::KeyAuditor auditor = shard.auditor();
      shard.measure_keys([&](const KeyHeader& header, const ValueShape& value) {
        study.add(auditor.audit(header, value));
      });
      const auto own = study.run(policies, shard.facts().now, session.options().seed);
      shard.await_turn();
      findings.merge(own);
    });
    session.console().end_progress();
    note_implied_cluster_mode(shards, session);
    print(findings, shards, session);
    return status_after(shards);
  }

 private:
  void print(const jobs::EvictionFindings& findings, const std::vector<ShardFacts>& shards,
             Session& session) const {
    const std::string headline =
        fmt::format("{} in {}: used_memory is {}, and maxmemory {}{}. Victims are freed at once.",
                    counted(findings.loaded.all.keys, "key"), describe_reading(shards, session),
                    readable_size(findings.policies.front().memory_before),
                    readable_size(shards.front().target.settings.maxmemory),
                    shards.size() > 1 ? " for each" : "");
    if (!format_.rows) {
      Screen screen(session);
      screen.paragraph(headline);
      show_policies(screen, findings);
      const auto evicts = [](const PolicyResult& result) { return result.evicted.all.keys != 0; };
      if (std::ranges::any_of(findings.policies, evicts)) show_groups(screen, findings);
      screen.advice(eviction_remarks(findings));
    } else if (format_.rows == RowFormat::csv) {
      write_eviction_csv(session, findings);
      session.console().note(headline);
      for (const std::string& remark : eviction_remarks(findings)) session.console().note(remark);
    } else {
      session.environment().out << eviction_document(findings, shards, session, *format_.rows);
    }
  }

  void show_groups(Screen& screen, const jobs::EvictionFindings& findings) const {
    const auto make_table = compare_ ? comparison_table : one_policy_table;
    std::vector<EvictionGroup> patterns = groups_by_pattern(findings);
    const std::size_t pattern_count = patterns.size();
    patterns.resize(std::min(pattern_count, top_));
    for (EvictionGroup& group : patterns) group.name = screen.key(group.name);
    Table by_pattern = make_table(screen, {"PATTERN", TableColumn::Kind::elastic}, patterns);
    screen.table(compare_ ? "The share of keys evicted (a is allkeys, v is volatile)" : "",
                 by_pattern, more_rows(pattern_count, patterns.size(), "--top N shows more"));
    Table by_type =
        make_table(screen, {"TYPE", TableColumn::Kind::label}, groups_by_type(findings));
    screen.table("", by_type);
  }

  FormatChoice format_;
  bool compare_ = false;
  jobs::PatternOptions patterns_;
  std::uint64_t top_ = default_table_rows;
};

}  // namespace

std::unique_ptr<Subcommand> make_evict_subcommand() { return std::make_unique<EvictSubcommand>(); }

}  // namespace rdbkit::tools
