#include "libcore/profile/settings.hpp"

#include <algorithm>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/setting_table.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit {
namespace {

std::optional<std::uint64_t> unit_bytes(std::string_view unit) {
  if (unit.empty() || unit == "b") return 1;
  const std::size_t power = std::string_view{"kmgt"}.find(unit[0]);
  const std::string_view rest = unit.substr(1);
  const bool is_binary = rest == "b" || rest == "ib";
  if (power == std::string_view::npos || !(is_binary || rest.empty())) return std::nullopt;
  std::uint64_t bytes = 1;
  for (std::size_t i = 0; i <= power; ++i) bytes *= is_binary ? 1024 : 1000;
  return bytes;
}

}  // namespace

std::string_view name_of(EvictionPolicy policy) {
  static constexpr std::array<std::string_view, all_eviction_policies.size()> names{
      "noeviction",   "allkeys-lru",  "allkeys-lfu",     "allkeys-random",
      "volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"};
  return names.at(static_cast<std::size_t>(policy));
}

Settings resolve_settings(const Config& config, const Server& server) {
  Settings settings;
  if (server.features.lazy_by_default) {
    settings.lazy = {.eviction = true,
                     .expire = true,
                     .server_del = true,
                     .user_del = true,
                     .user_flush = true,
                     .replica_flush = true};
  }
  for (const Config::Entry& entry : config.entries()) apply_setting(entry, settings);
  if (!server.features.listpack_sets) settings.limits.set_max_listpack_entries = 0;
  return settings;
}

Profile::Profile(const Server& chosen) : Profile(chosen, Config{}) {}

Profile::Profile(const Server& chosen, const Config& config)
    : server(chosen), settings(resolve_settings(config, chosen)) {}

std::uint32_t Profile::database_count() const {
  if (!settings.cluster_enabled) return settings.databases;
  return server.features.cluster_databases ? settings.cluster_databases : 1;
}

std::optional<std::uint64_t> parse_memory_size(std::string_view text) {
  const std::size_t number_length = std::min(text.find_first_not_of("0123456789."), text.size());
  const auto unit = unit_bytes(to_lower(text.substr(number_length)));
  if (!unit) return std::nullopt;
  const std::string_view number = text.substr(0, number_length);
  if (const auto whole = parse_unsigned(number)) {
    std::uint64_t bytes = 0;
    if (__builtin_mul_overflow(*whole, *unit, &bytes)) return std::nullopt;
    return bytes;
  }
  const auto fraction = parse_double(number);
  if (!fraction || *unit == 1) return std::nullopt;
  const double bytes = *fraction * static_cast<double>(*unit);
  if (bytes >= 0x1p64) return std::nullopt;
  return static_cast<std::uint64_t>(bytes);
}

}  // namespace rdbkit
