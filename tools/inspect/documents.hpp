#pragma once

#include <string>

#include "rdbkit/audit.hpp"
#include "rdbkit/eviction.hpp"
#include "tools/cli/invocation.hpp"
#include "tools/report/rows.hpp"

/// The results that are one JSON object: indented for `json`, and on one line for `jsonl`.
/// Scripts depend on their fields.
namespace rdbkit::tools {

std::string summary_document(const Audit& audit, const Invocation& invocation, RowFormat format);
std::string expiry_document(const Audit& audit, const Invocation& invocation, RowFormat format);
std::string eviction_document(const EvictionForecast& forecast, const Invocation& invocation,
                              RowFormat format);

inline constexpr std::size_t report_list_rows = 100;
inline constexpr std::size_t report_map_nodes = 1500;

/// What the HTML report shows. Its lists and names are cut so that it stays below 2 MB.
std::string report_document(const Audit& audit, const Invocation& invocation);

}  // namespace rdbkit::tools
