#include "tools/inspect/documents.hpp"

#include <cmath>
#include <nlohmann/json.hpp>
#include <queue>

#include "jobs/audit/eviction_study.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/inspect/advice.hpp"
#include "tools/inspect/expiry_rows.hpp"
#include "tools/inspect/key_columns.hpp"
#include "tools/inspect/recorded_memory.hpp"

namespace rdbkit::tools {
namespace {

using Document = nlohmann::ordered_json;

/// How much of each list and name a document takes.
struct DocumentLimits {
  std::size_t rows = SIZE_MAX;
  std::size_t name_bytes = SIZE_MAX;
};

constexpr DocumentLimits page_limits{.rows = report_list_rows, .name_bytes = 256};
constexpr std::size_t page_map_nodes = 1500;
constexpr std::size_t listed_slots = 20;

template <class T>
Document or_null(const std::optional<T>& value) {
  return value ? Document(*value) : Document();
}

Document time_or_null(std::optional<UnixMs> time) {
  return time ? Document(iso_time(*time)) : Document();
}

Document with_tally(Document object, const jobs::KeyTally& tally) {
  object.update({{"keys", tally.keys},
                 {"size_in_bytes", tally.bytes},
                 {"big_keys", tally.big_keys},
                 {"keys_without_ttl", tally.keys_without_ttl},
                 {"size_without_ttl", tally.bytes_without_ttl}});
  return object;
}

std::string document_text(const Document& document, RowFormat format) {
  return document.dump(format == RowFormat::json ? 2 : -1) + "\n";
}

/// The parts of which the documents are made.
class DocumentParts {
 public:
  DocumentParts(const std::vector<ShardFacts>& shards, const Session& session,
                DocumentLimits limits = {})
      : shards_(&shards),
        options_(&session.options()),
        key_format_(session.shared().key_format),
        limits_(limits) {}

  /// The target and the time are those of the first source.
  Document reading() const {
    return {{"target", shards_->front().target.server.exact_name()},
            {"role", role_word(options_->role)},
            {"now", iso_time(shards_->front().now)}};
  }

  Document summary(const jobs::Survey& survey) const {
    std::uint64_t expired = survey.totals.expired().keys;
    for (const ShardFacts& shard : *shards_) expired += shard.dropped_expired_keys;
    Document all = with_tally(reading(), survey.totals.all());
    all["expired_keys"] = expired;
    all["lazy_free_keys"] = survey.totals.lazy_free_keys();
    all["used_memory"] = survey.used_memory();
    all["saved_used_memory"] = or_null(saved_used_memory(*shards_));
    all["cluster_enabled"] = shards_->front().sized_for.settings.cluster_enabled;
    for (const auto& [server, growth] : survey.memory_by_server) {
      all["used_memory_by_server"][std::string(server.name)] = growth;
    }
    all["databases"] = list(survey.totals.rows(), [](const jobs::KeyTotals::Row& row) {
      return with_tally({{"database", row.db}, {"type", name_of(row.type)}}, row.tally);
    });
    all["modules"] = list(survey.totals.modules(), [](const auto& module) {
      return with_tally({{"type", module.first}}, module.second);
    });
    all["worst_keys"] = keys(survey.worst_keys);
    all["sources"] = list(*shards_, [&](const ShardFacts& shard) {
      return source(shard, survey.shard_sizes.at(&shard - shards_->data()));
    });
    if (survey.slots) all["largest_slots"] = largest_slots(*survey.slots);
    return all;
  }

  Document expiry(const jobs::Survey& survey) const {
    Document all = reading();
    all["lazyfree_lazy_expire"] = common_switches(*shards_).expire;
    all["buckets"] = list(expiry_rows(survey.expiry.value()), [](const ExpiryRow& row) {
      return Document{{"state", state_name(row.state)},
                      {"label", row.label},
                      {"from", time_or_null(row.from)},
                      {"to", time_or_null(row.to)},
                      {"keys", row.tally.keys},
                      {"size_in_bytes", row.tally.bytes},
                      {"free_effort", row.tally.free_effort}};
    });
    all["storm_count"] = survey.hazards.storm_count;
    all["storms"] = list(survey.hazards.storms, [this](const jobs::ExpiryStorm& storm) {
      return Document{{"from", iso_time(storm.start)},
                      {"keys", storm.keys},
                      {"size_in_bytes", storm.bytes},
                      {"duration_ms", storm.duration_ms},
                      {"wait_us", storm.wait_us},
                      {"jitter_ms", storm.jitter_ms},
                      {"source", file_name(shards_->at(storm.shard))}};
    });
    all["stall_count"] = survey.hazards.stall_count;
    all["stalls"] = keys(survey.hazards.stalls);
    return all;
  }

  /// The heaviest nodes, each after its parent, whose position it names.
  Document memory_map(const jobs::PrefixNode& root) const {
    struct Candidate {
      const jobs::PrefixNode* node;
      std::string_view label;
      std::size_t parent;
      bool operator<(const Candidate& other) const {
        return node->tally.bytes < other.node->tally.bytes;
      }
    };
    std::priority_queue<Candidate> candidates;
    Document nodes = Document::array();
    for (candidates.push({&root, "", 0}); !candidates.empty() && nodes.size() < page_map_nodes;) {
      const Candidate next = candidates.top();
      candidates.pop();
      for (const auto& [label, child] : next.node->children)
        candidates.push({&child, label, nodes.size()});
      nodes.push_back(with_tally({{"label", name(next.label)},
                                  {"parent", next.parent},
                                  {"size_error", next.node->shortfall.bytes}},
                                 next.node->tally));
    }
    return nodes;
  }

  std::string name(std::string_view bytes) const { return cut(bytes, key_format_); }
  std::string file_name(const ShardFacts& shard) const {
    return cut(shard.info.file.name, KeyFormat::escaped);
  }

  template <class Items, class Describe>
  Document list(const Items& items, Describe describe) const {
    Document array = Document::array();
    for (const auto& item : items) {
      if (array.size() == limits_.rows) break;
      array.push_back(describe(item));
    }
    return array;
  }

 private:
  std::string cut(std::string_view bytes, KeyFormat format) const {
    const std::string_view kept = bytes.substr(0, limits_.name_bytes);
    return key_text(kept, format) + (kept.size() < bytes.size() ? "..." : "");
  }

  Document keys(const jobs::WorstKeys& worst) const {
    return list(worst.sorted(), [this](const jobs::BigKey& big) {
      const jobs::KeyFigures& key = big.figures;
      return Document{{"database", key.db},
                      {"type", type_name(key)},
                      {"key", name(big.name)},
                      {"size_in_bytes", key.loaded.size_in_bytes},
                      {"encoding", name_of(key.loaded.encoding)},
                      {"num_elements", key.elements},
                      {"expiry", time_or_null(key.deadline)},
                      {"expired", key.expired},
                      {"free_effort", or_null(key.loaded.free_effort)},
                      {"lazy_free", key.loaded.lazy_free ? Document(*key.loaded.lazy_free)
                                                         : Document("unknown")},
                      {"saved_free_effort", or_null(key.saved.free_effort)},
                      {"blocking_us", std::round(key.loaded.blocking_us * 10) / 10},
                      {"source", file_name(shards_->at(big.shard))}};
    });
  }

  Document source(const ShardFacts& shard, const jobs::Survey::ShardSize& size) const {
    const SourceInfo& info = shard.info;
    return with_tally({{"source", file_name(shard)},
                       {"kind", info.kind == SourceKind::log ? "log" : "dump"},
                       {"format", info.format ? Document(info.format->header()) : Document()},
                       {"compression", name_of(info.file.compression)},
                       {"file_bytes", info.file.size.value_or(info.plain_size)},
                       {"writer", shard.writer ? Document(shard.writer->exact_name()) : Document()},
                       {"saved_at", time_or_null(info.saved_at)},
                       {"checksum", describe_checksum(shard)},
                       {"target", shard.target.server.exact_name()},
                       {"now", iso_time(shard.now)},
                       {"filtered_keys", shard.filtered_keys},
                       {"used_memory", size.used_memory},
                       {"saved_used_memory", or_null(saved_used_memory({&shard, 1}))}},
                      size.tally);
  }

  Document largest_slots(const jobs::SlotTotals& slots) const {
    std::vector<jobs::SlotTotals::Row> rows = slots.rows();
    rows.resize(std::min(rows.size(), listed_slots));
    return list(rows, [](const jobs::SlotTotals::Row& row) {
      return Document{{"slot", row.slot}, {"keys", row.keys}, {"size_in_bytes", row.bytes}};
    });
  }

  const std::vector<ShardFacts>* shards_;
  const jobs::JobOptions* options_;
  KeyFormat key_format_;
  DocumentLimits limits_;
};

}  // namespace

std::string summary_document(const Surveyed& surveyed, const Session& session, RowFormat format) {
  Document summary = DocumentParts(surveyed.shards, session).summary(surveyed.survey);
  // Scripts may ask for a server by any name that --target has for it.
  Document& by_server = summary["used_memory_by_server"];
  by_server["valkey-8"] = Document(by_server.at(std::string(parse_server("valkey-8").name)));
  return document_text(summary, format);
}

std::string expiry_document(const Surveyed& surveyed, const Session& session, RowFormat format) {
  return document_text(DocumentParts(surveyed.shards, session).expiry(surveyed.survey), format);
}

std::string eviction_document(const jobs::EvictionFindings& findings,
                              const std::vector<ShardFacts>& shards, const Session& session,
                              RowFormat format) {
  const DocumentParts parts(shards, session);
  const auto group = [](Document object, const jobs::KeyTally& loaded,
                        const jobs::KeyTally& evicted) {
    object.update({{"keys", loaded.keys},
                   {"allocated_bytes", loaded.bytes},
                   {"evicted_keys", evicted.keys},
                   {"evicted_bytes", evicted.bytes}});
    return object;
  };
  Document all = parts.reading();
  all["maxmemory"] = shards.front().target.settings.maxmemory;
  all["policies"] =
      parts.list(findings.policies, [&](const jobs::EvictionFindings::Policy& result) {
        Document policy = group({{"policy", name_of(result.policy)},
                                 {"fits", result.fits},
                                 {"lacks_history", result.lacks_history},
                                 {"used_memory_before", result.memory_before},
                                 {"used_memory_after", result.memory_after}},
                                findings.loaded.all, result.evicted.all);
        policy["types"] = parts.list(result.evicted.by_type, [&](const auto& type) {
          return group({{"type", name_of(type.first)}}, findings.loaded.by_type.at(type.first),
                       type.second);
        });
        policy["patterns"] = parts.list(result.evicted.by_pattern, [&](const auto& pattern) {
          return group({{"pattern", parts.name(pattern.first)}},
                       findings.loaded.by_pattern.at(pattern.first), pattern.second);
        });
        return policy;
      });
  return document_text(all, format);
}

std::string report_document(const Surveyed& surveyed, const Session& session) {
  const auto& [shards, survey] = surveyed;
  const KeyFormat key_format = session.shared().key_format;
  const DocumentParts parts(shards, session, page_limits);
  return Document{
      {"title", shards.size() == 1 ? parts.file_name(shards[0]) : describe_sources(shards)},
      {"targets", describe_targets(shards)},
      {"time", describe_now(shards)},
      {"salvaged", status_after(shards) == ExitStatus::salvaged},
      {"source_count", shards.size()},
      {"summary", parts.summary(survey)},
      {"expiry", parts.expiry(survey)},
      {"map", parts.memory_map(survey.prefixes.root())},
      {"advice", combined_advice(survey.findings, survey.hazards, shards, key_format)}}
      .dump();
}

}  // namespace rdbkit::tools
