#include "libcore/modules/registry.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "libcore/modules/decoders.hpp"

namespace rdbkit::modules {
namespace {

constexpr std::uint32_t only_version(unsigned version) { return 1U << version; }
constexpr std::uint32_t versions_up_to(unsigned newest) { return only_version(newest + 1) - 1; }

constexpr std::string_view smaller_filter =
    "Reserve less capacity, or spread the items over several filters.";

constexpr auto registry = std::to_array<ModuleType>({
    // No release wrote version 1, and none loads it.
    {json_type_name, "JSON document", versions_up_to(4) & ~only_version(1), decode_json,
     "Spread the document over several keys, or take it apart with JSON.DEL and JSON.ARRTRIM "
     "before it goes."},
    {"MBbloom--", "Bloom filter", versions_up_to(4), decode_bloom_filter, smaller_filter},
    {"MBbloomCF", "cuckoo filter", versions_up_to(4), decode_cuckoo_filter, smaller_filter},
    {"CMSk-TYPE", "count-min sketch", only_version(0), decode_count_min_sketch,
     "Choose a smaller width or depth."},
    {"TopK-TYPE", "top-k list", only_version(0), decode_top_k,
     "Choose a smaller k, width or depth."},
    {"TDIS-TYPE", "t-digest", only_version(0), decode_t_digest,
     "Choose a lower compression, which alone decides the size."},
    {"TSDB-TYPE", "time series", versions_up_to(9), decode_time_series,
     "Set a RETENTION, or empty the series range by range with TS.DEL before it goes."},
    {vector_set_type_name, "vector set", only_version(0), decode_vector_set,
     "Spread the vectors over several sets, or remove them in batches with VREM before the set "
     "goes."},
});

}  // namespace

std::span<const ModuleType> module_types() { return registry; }

const ModuleType* find_module_type(ModuleId module) {
  if (module.version() >= std::numeric_limits<std::uint32_t>::digits) return nullptr;
  const auto* type = std::ranges::find(registry, module.name(), &ModuleType::name);
  const bool is_known =
      type != registry.end() && (type->versions & only_version(module.version())) != 0;
  return is_known ? type : nullptr;
}

std::optional<Figures> decode(ModuleId module, StringDecoder& input, Depth depth, Contents& out) {
  const ModuleType* type = find_module_type(module);
  if (type == nullptr) {
    ItemReader{input}.skip_rest();
    return std::nullopt;
  }
  ItemReader items{input, depth, type->noun};
  try {
    const Figures figures = type->decode(items, module.version(), out);
    items.end();
    return figures;
  } catch (const UnknownLayout&) {
    items.skip_rest();
    return std::nullopt;
  }
}

std::optional<Figures> decode(ModuleId module, StringDecoder& input, Depth depth) {
  Contents ignored;
  return decode(module, input, depth, ignored);
}

}  // namespace rdbkit::modules
