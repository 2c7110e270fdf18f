#pragma once

#include <string>

#include "tools/inspect/surveying.hpp"
#include "tools/report/rows.hpp"

namespace rdbkit::jobs {
struct EvictionFindings;
}

/// The results that are one JSON object: indented for `json`, and on one line for `jsonl`.
/// Scripts depend on their fields.
namespace rdbkit::tools {

std::string summary_document(const Surveyed& surveyed, const Session& session, RowFormat format);
std::string expiry_document(const Surveyed& surveyed, const Session& session, RowFormat format);
std::string eviction_document(const jobs::EvictionFindings& findings,
                              const std::vector<ShardFacts>& shards, const Session& session,
                              RowFormat format);

inline constexpr std::size_t report_list_rows = 100;

/// What the HTML report shows. Its lists and names are cut so that it stays below 2 MB.
std::string report_document(const Surveyed& surveyed, const Session& session);

}  // namespace rdbkit::tools
