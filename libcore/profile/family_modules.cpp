#include "libcore/profile/family_modules.hpp"

#include <algorithm>
#include <filesystem>
#include <string>

namespace rdbkit {
namespace {

// clang-format off
constexpr FamilyModule family_modules[] = {
    {"RedisBloom",      Family::redis,  "bf",         "redisbloom",      {"MBbloom--", "MBbloomCF", "CMSk-TYPE", "TopK-TYPE", "TDIS-TYPE"}},
    {"RedisTimeSeries", Family::redis,  "timeseries", "redistimeseries", {"TSDB-TYPE"}},
    {"RediSearch",      Family::redis,  "search",     "redisearch",      {"ft_index0", "scdtype00", "trietype0"}},
    {"valkey-bloom",    Family::valkey, "bf",         "valkey_bloom",    {"bloomfltr"}},
    {"valkey-search",   Family::valkey, "search",     "libsearch",       {"Vk-Search"}},
};
// clang-format on

bool is_loaded_by(const Config& config, const FamilyModule& module) {
  return std::ranges::any_of(config.entries(), [&module](const Config::Entry& entry) {
    if (entry.name != "loadmodule") return false;
    const std::string file = std::filesystem::path{entry.arguments.front()}.filename().string();
    return file.find(module.file) != std::string::npos;
  });
}

}  // namespace

bool FamilyModule::has_type(std::string_view type) const {
  return std::ranges::find(types, type) != types.end();
}

FamilyModules modules_missing_from(const Server& target, const Config& config,
                                   const std::optional<Server>& writer) {
  FamilyModules missing;
  if (writer && writer->family == target.family) return missing;
  for (const FamilyModule& module : family_modules) {
    if (module.family != target.family && !is_loaded_by(config, module)) missing.push_back(&module);
  }
  return missing;
}

const FamilyModule* module_with_type(std::span<const FamilyModule* const> modules,
                                     std::string_view type) {
  const auto found = std::ranges::find_if(
      modules, [type](const FamilyModule* module) { return module->has_type(type); });
  return found == modules.end() ? nullptr : *found;
}

}  // namespace rdbkit
