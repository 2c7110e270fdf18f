#include "tools/inspect/documents.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "libcore/base/key_text.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/wording.hpp"
#include "tools/inspect/expiry_rows.hpp"
#include "tools/inspect/key_columns.hpp"
#include "tools/inspect/reading_text.hpp"

namespace rdbkit::tools {
namespace {

using Document = nlohmann::ordered_json;

/// How much of each list and name a document takes.
struct DocumentLimits {
  std::size_t rows = SIZE_MAX;
  std::size_t name_bytes = SIZE_MAX;
};

constexpr DocumentLimits page_limits{.rows = report_list_rows, .name_bytes = 256};
constexpr std::size_t listed_slots = 20;

template <class T>
Document or_null(const std::optional<T>& value) {
  return value ? Document(*value) : Document();
}

Document time_or_null(std::optional<UnixMs> time) {
  return time ? Document(iso_time(*time)) : Document();
}

std::string_view kind_word(SourceFacts::Kind kind) {
  switch (kind) {
    case SourceFacts::Kind::log: return "log";
    case SourceFacts::Kind::json_lines: return "jsonl";
    case SourceFacts::Kind::command_lines: return "commands";
    case SourceFacts::Kind::dump: break;
  }
  return "dump";
}

Document with_tally(Document object, const KeyTally& tally) {
  object.update({{"keys", tally.keys},
                 {"size_in_bytes", tally.bytes},
                 {"big_keys", tally.big_keys},
                 {"keys_without_ttl", tally.keys_without_ttl},
                 {"size_without_ttl", tally.bytes_without_ttl}});
  return object;
}

std::string document_text(const Document& document, const Invocation& invocation,
                          RowFormat format) {
  // Under `utf8`, names still hold the characters that a terminal would obey.
  const bool only_ascii = invocation.shared().key_format == KeyFormat::utf8;
  return document.dump(format == RowFormat::json ? 2 : -1, ' ', only_ascii) + "\n";
}

/// The parts of which the documents are made.
class DocumentParts {
 public:
  DocumentParts(const Reading& reading, KeyFormat key_format, DocumentLimits limits = {})
      : reading_(&reading), key_format_(key_format), limits_(limits) {}

  /// The target and the time are those of the first source.
  Document reading() const {
    return {{"target", reading_->sources.front().target.id},
            {"role", role_word(reading_->role)},
            {"now", iso_time(reading_->sources.front().now)}};
  }

  Document summary(const Audit& audit) const {
    std::uint64_t expired = audit.expired.keys;
    for (const SourceFacts& source : reading_->sources) expired += source.dropped_expired_keys;
    Document all = with_tally(reading(), audit.all);
    all["expired_keys"] = expired;
    all["lazy_free_keys"] = audit.lazy_free_keys;
    all["used_memory"] = audit.memory->used_memory;
    all["saved_used_memory"] = or_null(audit.memory->saved_used_memory);
    all["cluster_enabled"] = reading_->sources.front().is_sized_for_cluster;
    for (const auto& [server, growth] : audit.memory->by_server) {
      all["used_memory_by_server"][server.series] = growth;
    }
    all["databases"] = list(audit.by_database, [](const DatabaseTotal& row) {
      return with_tally({{"database", row.db}, {"type", name_of(row.type)}}, row.tally);
    });
    all["modules"] = list(audit.by_module, [](const auto& module) {
      return with_tally({{"type", module.first}}, module.second);
    });
    all["worst_keys"] = keys(audit.worst_keys);
    all["sources"] = list(reading_->sources, [&](const SourceFacts& source) {
      return source_row(audit, &source - reading_->sources.data());
    });
    if (audit.slots) all["largest_slots"] = largest_slots(*audit.slots);
    return all;
  }

  Document expiry(const Audit& audit) const {
    Document all = reading();
    all["lazyfree_lazy_expire"] = audit.expiry->is_lazy;
    all["buckets"] = list(expiry_rows(audit.expiry.value()), [](const ExpiryRow& row) {
      return Document{{"state", state_name(row.state)},
                      {"label", row.label},
                      {"from", time_or_null(row.from)},
                      {"to", time_or_null(row.to)},
                      {"keys", row.tally.keys},
                      {"size_in_bytes", row.tally.bytes},
                      {"free_effort", row.tally.free_effort}};
    });
    all["storm_count"] = audit.expiry->storm_count;
    all["storms"] = list(audit.expiry->storms, [this](const ExpiryStorm& storm) {
      return Document{{"from", iso_time(storm.start)},
                      {"keys", storm.keys},
                      {"size_in_bytes", storm.bytes},
                      {"duration_ms", storm.duration_ms},
                      {"wait_us", storm.wait_us},
                      {"jitter_ms", storm.jitter_ms},
                      {"source", file_name(reading_->sources.at(storm.source))}};
    });
    all["stall_count"] = audit.expiry->stall_count;
    all["stalls"] = keys(audit.expiry->stalls);
    return all;
  }

  Document memory_map(const std::vector<PrefixTotal>& prefixes) const {
    Document nodes = Document::array();
    for (const PrefixTotal& node : prefixes) {
      nodes.push_back(with_tally(
          {{"label", name(node.label)}, {"parent", node.parent}, {"size_error", node.bytes_error}},
          node.tally));
    }
    return nodes;
  }

  Document name(std::string_view bytes) const {
    if (key_format_ != KeyFormat::utf8) return cut(bytes, key_format_);
    return is_utf8(bytes) ? Document(bytes) : Document{{"hex", to_hex(bytes)}};
  }
  std::string file_name(const SourceFacts& source) const {
    return cut(source.name, KeyFormat::escaped);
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

  Document keys(const std::vector<BigKey>& worst) const {
    return list(worst, [this](const BigKey& big) {
      const KeyFigures& key = big.figures;
      return Document{{"database", key.db},
                      {"type", type_name(key.type, key.module)},
                      {"key", name(big.name)},
                      {"size_in_bytes", key.loaded.size_in_bytes},
                      {"encoding", encoding_name(key)},
                      {"num_elements", key.elements},
                      {"expiry", time_or_null(key.deadline)},
                      {"expired", key.expired},
                      {"free_effort", or_null(key.loaded.free_effort)},
                      {"lazy_free", key.loaded.lazy_free ? Document(*key.loaded.lazy_free)
                                                         : Document("unknown")},
                      {"saved_free_effort", or_null(key.saved.free_effort)},
                      {"blocking_us", std::round(key.loaded.blocking_us * 10) / 10},
                      {"source", file_name(reading_->sources.at(big.source))}};
    });
  }

  Document source_row(const Audit& audit, std::size_t index) const {
    const SourceFacts& source = reading_->sources.at(index);
    const MemoryEstimate::OfSource& memory = audit.memory->by_source.at(index);
    return with_tally({{"source", file_name(source)},
                       {"kind", kind_word(source.kind)},
                       {"format", source.format.empty() ? Document() : Document(source.format)},
                       {"compression", source.compression},
                       {"file_bytes", source.file_bytes},
                       {"writer", source.writer ? Document(source.writer->id) : Document()},
                       {"saved_at", time_or_null(source.saved_at)},
                       {"checksum", describe_checksum(source)},
                       {"target", source.target.id},
                       {"now", iso_time(source.now)},
                       {"filtered_keys", source.filtered_keys},
                       {"used_memory", memory.used_memory},
                       {"saved_used_memory", or_null(memory.saved_used_memory)}},
                      audit.by_source.at(index));
  }

  Document largest_slots(std::vector<SlotTotal> rows) const {
    rows.resize(std::min(rows.size(), listed_slots));
    return list(rows, [](const SlotTotal& row) {
      return Document{{"slot", row.slot}, {"keys", row.keys}, {"size_in_bytes", row.bytes}};
    });
  }

  const Reading* reading_;
  KeyFormat key_format_;
  DocumentLimits limits_;
};

}  // namespace

std::string summary_document(const Audit& audit, const Invocation& invocation, RowFormat format) {
  Document summary = DocumentParts(audit.reading, invocation.shared().key_format).summary(audit);
  // Scripts may ask for a server by any name that --target has for it.
  Document& by_server = summary["used_memory_by_server"];
  by_server["valkey-8"] = Document(by_server.at(name_server("valkey-8").series));
  return document_text(summary, invocation, format);
}

std::string expiry_document(const Audit& audit, const Invocation& invocation, RowFormat format) {
  return document_text(DocumentParts(audit.reading, invocation.shared().key_format).expiry(audit),
                       invocation, format);
}

std::string eviction_document(const EvictionForecast& forecast, const Invocation& invocation,
                              RowFormat format) {
  const DocumentParts parts(forecast.reading, invocation.shared().key_format);
  const auto group = [](Document object, const KeyTally& loaded, const KeyTally& evicted) {
    object.update({{"keys", loaded.keys},
                   {"allocated_bytes", loaded.bytes},
                   {"evicted_keys", evicted.keys},
                   {"evicted_bytes", evicted.bytes}});
    return object;
  };
  Document all = parts.reading();
  all["maxmemory"] = forecast.maxmemory;
  all["policies"] = parts.list(forecast.policies, [&](const PolicyOutcome& result) {
    Document policy = group({{"policy", result.policy},
                             {"fits", result.fits},
                             {"lacks_history", result.lacks_history},
                             {"used_memory_before", result.memory_before},
                             {"used_memory_after", result.memory_after}},
                            forecast.loaded.all, result.evicted.all);
    policy["types"] = parts.list(result.evicted.by_type, [&](const auto& type) {
      return group({{"type", name_of(type.first)}}, forecast.loaded.by_type.at(type.first),
                   type.second);
    });
    policy["patterns"] = parts.list(result.evicted.by_pattern, [&](const auto& pattern) {
      return group({{"pattern", parts.name(pattern.first)}},
                   forecast.loaded.by_pattern.at(pattern.first), pattern.second);
    });
    return policy;
  });
  return document_text(all, invocation, format);
}

std::string report_document(const Audit& audit, const Invocation& invocation) {
  const Reading& reading = audit.reading;
  const DocumentParts parts(reading, outside_json(invocation.shared().key_format), page_limits);
  return Document{{"title", reading.sources.size() == 1 ? parts.file_name(reading.sources[0])
                                                        : describe_sources(reading)},
                  {"targets", describe_targets(reading)},
                  {"time", describe_now(reading)},
                  {"salvaged", reading.was_salvaged()},
                  {"source_count", reading.sources.size()},
                  {"summary", parts.summary(audit)},
                  {"expiry", parts.expiry(audit)},
                  {"map", parts.memory_map(audit.prefixes)},
                  {"advice", parts.list(audit.advice, worded)}}
      .dump();
}

}  // namespace rdbkit::tools
