#include "libcore/profile/accepted_settings.hpp"

#include <algorithm>
#include <array>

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
    {"rdb-version-check", since_valkey({8, 1})},
    {"cluster-databases", since_valkey({9, 0})},
});

}  // namespace

bool has_setting(const Server& server, std::string_view name) {
  const auto* row = std::ranges::find(newer_settings, name, &NewerSetting::name);
  return row == newer_settings.end() || row->since.includes(server);
}

bool takes_format(const Profile& target, RdbFormat format) {
  const Server& server = target.server;
  if (server.loads(format)) return true;
  if (!target.settings.has_relaxed_version_check || !has_setting(server, "rdb-version-check")) {
    return false;
  }
  // Valkey 8.1 relaxes only towards later releases of its own family.
  return format.dialect == Dialect::valkey || since_valkey({9, 0}).includes(server);
}

}  // namespace rdbkit
