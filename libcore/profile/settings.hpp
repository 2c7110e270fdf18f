#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/profile/server.hpp"

namespace rdbkit {

class Config;

enum class EvictionPolicy : std::uint8_t {
  noeviction,
  allkeys_lru,
  allkeys_lfu,
  allkeys_random,
  volatile_lru,
  volatile_lfu,
  volatile_random,
  volatile_ttl,
};

inline constexpr std::array all_eviction_policies{
    EvictionPolicy::noeviction,      EvictionPolicy::allkeys_lru,  EvictionPolicy::allkeys_lfu,
    EvictionPolicy::allkeys_random,  EvictionPolicy::volatile_lru, EvictionPolicy::volatile_lfu,
    EvictionPolicy::volatile_random, EvictionPolicy::volatile_ttl};

/// As redis.conf spells it, such as "allkeys-lru".
std::string_view name_of(EvictionPolicy policy);

constexpr bool is_lru(EvictionPolicy policy) {
  return policy == EvictionPolicy::allkeys_lru || policy == EvictionPolicy::volatile_lru;
}
constexpr bool is_lfu(EvictionPolicy policy) {
  return policy == EvictionPolicy::allkeys_lfu || policy == EvictionPolicy::volatile_lfu;
}
/// Whether it takes only keys that have a deadline.
constexpr bool is_volatile(EvictionPolicy policy) { return policy >= EvictionPolicy::volatile_lru; }

/// Up to which size values keep their compact encodings. All limits are inclusive.
struct EncodingLimits {
  std::uint64_t hash_max_listpack_entries = 512;
  std::uint64_t hash_max_listpack_value = 64;
  std::uint64_t zset_max_listpack_entries = 128;
  std::uint64_t zset_max_listpack_value = 64;
  std::uint64_t set_max_intset_entries = 512;
  /// 0 on a server without listpack sets.
  std::uint64_t set_max_listpack_entries = 128;
  std::uint64_t set_max_listpack_value = 64;
  /// Elements in a node if positive; -1 to -5 mean 4 to 64 KiB.
  std::int64_t list_max_listpack_size = -2;
  std::uint64_t list_compress_depth = 0;
  /// 0 means no limit, for both.
  std::uint64_t stream_node_max_entries = 100;
  std::uint64_t stream_node_max_bytes = 4096;
  std::uint64_t hll_sparse_max_bytes = 3000;

  /// The most bytes that a list node of several elements may hold.
  constexpr std::uint64_t list_node_bytes() const {
    if (list_max_listpack_size >= 0) return 8192;
    return std::uint64_t{2048} << (list_max_listpack_size < -5 ? 5 : -list_max_listpack_size);
  }
  /// The most elements that a list node may hold.
  constexpr std::uint64_t list_node_entries() const {
    if (list_max_listpack_size < 0) return UINT64_MAX;
    return list_max_listpack_size == 0 ? 1 : static_cast<std::uint64_t>(list_max_listpack_size);
  }
};

/// The `lazyfree-lazy-*` switches and `replica-lazy-flush`.
struct LazyFreeSwitches {
  bool eviction = false;
  bool expire = false;
  bool server_del = false;
  bool user_del = false;
  bool user_flush = false;
  bool replica_flush = false;
};

enum class AppendFsync : std::uint8_t { no, everysec, always };

struct CommandRename {
  /// Both in lower case. An empty `to` disables the command.
  std::string from;
  std::string to;
};

/// Every setting that rdbkit uses, with its value in force.
struct Settings {
  EncodingLimits limits;
  LazyFreeSwitches lazy;

  /// 0 means no limit.
  std::uint64_t maxmemory = 0;
  EvictionPolicy maxmemory_policy = EvictionPolicy::noeviction;
  std::uint32_t maxmemory_samples = 5;
  std::uint32_t maxmemory_eviction_tenacity = 10;
  bool replica_ignore_maxmemory = true;
  std::uint32_t lfu_log_factor = 10;
  /// In minutes.
  std::uint32_t lfu_decay_time = 1;

  std::uint32_t databases = 16;
  /// False while `databases` is only the default, which a file may show to be too low.
  bool databases_is_given = false;
  bool cluster_enabled = false;
  std::uint32_t cluster_databases = 1;
  std::uint32_t hz = 10;
  std::uint32_t active_expire_effort = 1;
  /// The expiry cycle repeats while more than this share of a batch was stale, at effort 1.
  std::uint32_t active_expire_stale_percent = 10;
  /// A value is freed in the background only if its effort is above this.
  std::uint64_t lazyfree_threshold = 64;
  std::uint64_t proto_max_bulk_len = 512 * mib;
  std::uint64_t client_query_buffer_limit = gib;
  /// A new stream remembers an idempotent id for this many seconds, and this many a producer.
  std::uint64_t stream_idmp_duration = 100;
  std::uint64_t stream_idmp_maxsize = 100;
  std::vector<CommandRename> renamed_commands;

  std::string dbfilename = "dump.rdb";
  bool rdbcompression = true;
  bool rdbchecksum = true;
  /// Empty unless given.
  std::optional<bool> appendonly;
  std::string appendfilename = "appendonly.aof";
  std::string appenddirname = "appendonlydir";
  AppendFsync appendfsync = AppendFsync::everysec;
  bool aof_use_rdb_preamble = true;
  bool aof_load_truncated = true;
  bool aof_timestamp_enabled = false;

  /// These only decide whether a server starts on a file.
  std::uint64_t aof_load_corrupt_tail_max_size = 0;
  bool sanitizes_dumps = false;
  bool has_relaxed_version_check = false;
  bool panics_on_failed_record = false;
  bool loads_modules = false;

  /// The step between jemalloc's smallest size classes: 8, or 16 in Debian's builds.
  std::uint32_t allocator_quantum = 8;
};

/// The server's defaults, overridden by what `config` gives.
Settings resolve_settings(const Config& config, const Server& server);

/// A server and its settings: all that decides how it loads a key.
struct Profile {
  /// With default settings.
  explicit Profile(const Server& chosen);
  Profile(const Server& chosen, const Config& config);

  /// How many databases the server has. A cluster node has one, or `cluster-databases`.
  std::uint32_t database_count() const;
  /// Whether the settings say so, or that count is only the default.
  bool is_database_count_known() const {
    return settings.databases_is_given || settings.cluster_enabled;
  }

  Server server;
  Settings settings;
};

/// Parses a size as redis.conf has it: k, m and g are powers of 1000; kb, mb and gb, of 1024.
std::optional<std::uint64_t> parse_memory_size(std::string_view text);

}  // namespace rdbkit
