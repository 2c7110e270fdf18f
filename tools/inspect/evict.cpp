#include <fmt/core.h>

#include "libcore/base/readable.hpp"
#include "rdbkit/eviction.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/inspect/audit_options.hpp"
#include "tools/inspect/documents.hpp"
#include "tools/inspect/reading_text.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

/// A pattern or a type: its keys, and those of them that each policy evicts.
struct EvictionGroup {
  std::string name;
  KeyTally loaded;
  std::vector<KeyTally> evicted;
};

/// Those that lose most come first.
template <class Map, class Name>
std::vector<EvictionGroup> eviction_groups(const EvictionForecast& forecast,
                                           Map KeyBreakdown::*grouping, Name name_for) {
  std::vector<EvictionGroup> groups;
  for (const auto& [id, loaded] : forecast.loaded.*grouping) {
    EvictionGroup& group = groups.emplace_back(EvictionGroup{std::string(name_for(id)), loaded});
    for (const PolicyOutcome& result : forecast.policies) {
      const Map& evicted = result.evicted.*grouping;
      group.evicted.push_back(evicted.contains(id) ? evicted.at(id) : KeyTally{});
    }
  }
  std::ranges::stable_sort(groups, std::greater{}, [](const EvictionGroup& group) {
    return std::pair(std::ranges::max(group.evicted, {}, &KeyTally::bytes).bytes,
                     group.loaded.bytes);
  });
  return groups;
}

std::vector<EvictionGroup> groups_by_pattern(const EvictionForecast& forecast) {
  return eviction_groups(forecast, &KeyBreakdown::by_pattern, std::identity{});
}

std::vector<EvictionGroup> groups_by_type(const EvictionForecast& forecast) {
  return eviction_groups(forecast, &KeyBreakdown::by_type,
                         [](ValueType type) { return name_of(type); });
}

std::string_view eviction_verdict(const PolicyOutcome& result) {
  if (!result.fits) return "stays over";
  return result.lacks_history && result.evicted.all.keys != 0 ? "fits, blindly" : "fits";
}

void show_policies(Screen& screen, const EvictionForecast& forecast) {
  using enum TableColumn::Kind;
  Table table = screen.make_table({{"POLICY", label},
                                   {"EVICTS"},
                                   {"SHARE"},
                                   {"WITHOUT TTL", figure, 1},
                                   {"USED_MEMORY"},
                                   {"RESULT", label}});
  for (const PolicyOutcome& result : forecast.policies) {
    const KeyTally& evicted = result.evicted.all;
    table.add_row({result.policy, readable_count(evicted.keys),
                   readable_share(evicted.keys, forecast.loaded.all.keys),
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
std::string short_policy_name(std::string_view name) {
  return name.front() + std::string(name.substr(name.find('-'), 5));
}

/// The first policy is noeviction, which needs no column.
Table comparison_table(const Screen& screen, TableColumn names,
                       std::span<const EvictionGroup> groups,
                       std::span<const PolicyOutcome> policies) {
  std::vector<TableColumn> columns{std::move(names), {"KEYS", TableColumn::Kind::figure, 1}};
  for (const PolicyOutcome& outcome : policies.subspan(1))
    columns.push_back({short_policy_name(outcome.policy)});
  Table table = screen.make_table(std::move(columns));
  for (const EvictionGroup& group : groups) {
    std::vector<std::string> cells{group.name, readable_count(group.loaded.keys)};
    for (const KeyTally& evicted : std::span(group.evicted).subspan(1)) {
      cells.push_back(readable_share(evicted.keys, group.loaded.keys));
    }
    table.add_row(std::move(cells));
  }
  return table;
}

std::vector<Phrase> eviction_remarks(const EvictionForecast& forecast) {
  const auto any = [&](auto test) { return std::ranges::any_of(forecast.policies, test); };
  std::vector<Phrase> remarks;
  if (any([](const PolicyOutcome& result) { return !result.fits; })) {
    remarks.emplace_back(
        "A server that stays over its limit answers writes with OOM. noeviction removes nothing, "
        "and a volatile policy only keys with a TTL.");
    if (forecast.policies.size() == 1) remarks.back() += " --compare tries every policy.";
  }
  if (any([](const PolicyOutcome& result) {
        return result.lacks_history && result.evicted.all.keys != 0;
      })) {
    remarks.emplace_back(
        "Blindly means that the source has no access history for that policy, so the victims are "
        "arbitrary. A server saves idle times only under an LRU policy, and counters only under "
        "LFU.");
  }
  if (forecast.expired_keys != 0) {
    remarks.emplace_back("Add --role master to drop the " +
                         counted(forecast.expired_keys, "expired key") +
                         " first, as a master does when it loads.");
  }
  return remarks;
}

void write_eviction_csv(const Invocation& invocation, const EvictionForecast& forecast) {
  static constexpr std::string_view columns[] = {
      "policy", "group", "name", "keys", "allocated_bytes", "evicted_keys", "evicted_bytes"};
  const auto patterns = groups_by_pattern(forecast);
  const auto types = groups_by_type(forecast);
  const auto fill = [&](RowWriter& rows) {
    const auto end_row = [&](const KeyTally& loaded, const KeyTally& evicted) {
      rows.number(loaded.keys)
          .number(loaded.bytes)
          .number(evicted.keys)
          .number(evicted.bytes)
          .end_row();
    };
    for (std::size_t i = 0; i < forecast.policies.size(); ++i) {
      const std::string_view policy = forecast.policies[i].policy;
      rows.word(policy).word("all").null();
      end_row(forecast.loaded.all, forecast.policies[i].evicted.all);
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
  write_rows(invocation.environment().out, RowFormat::csv, columns, invocation.shared().key_format,
             fill);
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
    command.flag("--compare", options_.compares_policies, "Run all eight policies, side by side.");
    declare_pattern_options(command, options_.patterns);
    command.value("--top", "N", top_, parse_count, "Show N patterns in the table. Default: 20.");
  }

  ExitStatus run(Invocation& invocation) override {
    const EvictionForecast forecast =
        forecast_eviction(invocation.shared().sources, with_shared_options(options_, invocation),
                          invocation.context());
    invocation.console().end_progress();
    print(forecast, invocation);
    return status_after(forecast.reading, invocation);
  }

 private:
  void print(const EvictionForecast& forecast, Invocation& invocation) const {
    const std::string headline = fmt::format(
        "{} in {}: used_memory is {}, and maxmemory {}{}. Victims are freed at once.",
        counted(forecast.loaded.all.keys, "key"), describe_reading(forecast.reading),
        readable_size(forecast.policies.front().memory_before), readable_size(forecast.maxmemory),
        forecast.reading.sources.size() > 1 ? " for each" : "");
    if (!format_.rows) {
      Screen screen(invocation);
      screen.paragraph(headline);
      show_policies(screen, forecast);
      const auto evicts = [](const PolicyOutcome& result) { return result.evicted.all.keys != 0; };
      if (std::ranges::any_of(forecast.policies, evicts)) show_groups(screen, forecast);
      screen.advice(eviction_remarks(forecast));
    } else if (format_.rows == RowFormat::csv) {
      write_eviction_csv(invocation, forecast);
      invocation.console().note(headline);
      for (const Phrase& remark : eviction_remarks(forecast))
        invocation.console().note(remark.text());
    } else {
      invocation.environment().out << eviction_document(forecast, invocation, *format_.rows);
    }
  }

  void show_groups(Screen& screen, const EvictionForecast& forecast) const {
    const auto make_table = [&](TableColumn names, std::span<const EvictionGroup> groups) {
      return options_.compares_policies
                 ? comparison_table(screen, std::move(names), groups, forecast.policies)
                 : one_policy_table(screen, std::move(names), groups);
    };
    std::vector<EvictionGroup> patterns = groups_by_pattern(forecast);
    const std::size_t pattern_count = patterns.size();
    patterns.resize(std::min(pattern_count, top_));
    for (EvictionGroup& group : patterns) group.name = screen.key(group.name);
    Table by_pattern = make_table({"PATTERN", TableColumn::Kind::elastic}, patterns);
    screen.table(
        options_.compares_policies ? "The share of keys evicted (a is allkeys, v is volatile)" : "",
        by_pattern, more_rows(pattern_count, patterns.size(), "--top N shows more"));
    Table by_type = make_table({"TYPE", TableColumn::Kind::label}, groups_by_type(forecast));
    screen.table("", by_type);
  }

  FormatChoice format_;
  EvictionOptions options_;
  std::uint64_t top_ = default_table_rows;
};

}  // namespace

std::unique_ptr<Subcommand> make_evict_subcommand() { return std::make_unique<EvictSubcommand>(); }

}  // namespace rdbkit::tools
