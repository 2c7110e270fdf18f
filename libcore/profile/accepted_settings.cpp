#include "libcore/profile/accepted_settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "libcore/base/phrase_format.hpp"
#include "libcore/profile/since.hpp"

namespace rdbkit {
namespace {

struct NewerSetting {
  std::string_view name;
  Since since;
};

/// Those that Redis 5.0 does not have.
constexpr auto newer_settings = std::to_array<NewerSetting>({
    {"active-expire-effort", since_redis({6, 0})},
    {"lazyfree-lazy-user-del", since_redis({6, 0})},
    {"lazyfree-lazy-user-flush", since_redis({6, 2})},
    {"maxmemory-eviction-tenacity", since_redis({6, 2})},
    {"sanitize-dump-payload", since_redis({6, 2})},
    {"aof-timestamp-enabled", since_redis({7, 0})},
    {"appenddirname", since_redis({7, 0})},
    {"propagation-error-behavior", since_redis({7, 0})},
    {"set-max-listpack-entries", since_redis({7, 2})},
    {"set-max-listpack-value", since_redis({7, 2})},
    {"aof-load-corrupt-tail-max-size", since_redis({8, 4})},
    {"stream-idmp-duration", since_redis({8, 6})},
    {"stream-idmp-maxsize", since_redis({8, 6})},
    {"hash-min-template-entries", since_redis({8, 10})},
    {"hash-rdb-load-min-template-entries", since_redis({8, 10})},
    {"rdb-version-check", since_valkey({8, 1})},
    {"cluster-databases", since_valkey({9, 0})},
});

}  // namespace

bool has_setting(const Server& server, std::string_view name) {
  const auto* row = std::ranges::find(newer_settings, name, &NewerSetting::name);
  return row == newer_settings.end() || row->since.includes(server);
}

bool has_relaxed_version_check(const Profile& target) {
  return target.settings.has_relaxed_version_check &&
         has_setting(target.server, "rdb-version-check");
}

bool takes_format(const Profile& target, RdbFormat format) {
  const Server& server = target.server;
  if (server.loads(format)) return true;
  if (!has_relaxed_version_check(target)) return false;
  // Valkey 8.1 relaxes only towards later releases of its own family.
  return format.dialect == Dialect::valkey || since_valkey({9, 0}).includes(server);
}

bool sanitizes_dumps(const Profile& target) {
  return target.settings.sanitizes_dumps && has_setting(target.server, "sanitize-dump-payload");
}

bool panics_on_failed_record(const Profile& target) {
  return target.settings.panics_on_failed_record &&
         has_setting(target.server, "propagation-error-behavior");
}

Error missing_database(const Profile& target, std::uint32_t db) {
  const bool is_node = target.settings.cluster_enabled;
  const std::uint32_t count = target.database_count();
  Error error{ErrorKind::unsupported,
              fmt::format("database {} is out of range for {} that has {} database{}", db,
                          is_node ? "a cluster node" : "a server", count, count == 1 ? "" : "s")};
  const Phrase mapping = phrase("move the keys with {} {}", Remedy::convert, Remedy::db_map);
  if (is_node && !has_setting(target.server, "cluster-databases"))
    return error.with_advice(mapping);
  return error.with_advice(phrase("give it {} {}, or {}",
                                  is_node ? "cluster-databases" : "databases",
                                  std::uint64_t{db} + 1, mapping));
}

}  // namespace rdbkit
