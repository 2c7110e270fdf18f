#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/diagnostics.hpp"
#include "libcore/profile/server.hpp"
#include "libcore/profile/settings.hpp"
#include "net/dispatcher.hpp"
#include "net/info_text.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit::jobs {

/// The margin of error in what we take the server's time to be, and in the age of a reply.
inline constexpr std::int64_t clock_slack_ms = 2000;

/// What INFO says of one master.
struct MasterState {
  std::map<std::uint32_t, net::KeyCounts> databases;
  /// Only the memory that counts towards `maxmemory`. That is 0 if there is no limit.
  std::uint64_t used_memory = 0;
  std::uint64_t maxmemory = 0;
  std::string eviction_policy;
  std::uint64_t evicted_keys = 0;
  /// What the replication backlog has yet to grow by, as writes fill it.
  std::uint64_t backlog_to_come = 0;
  /// The buffers of the clients that `maxmemory-clients` applies to.
  std::uint64_t client_memory = 0;
  /// It changes with every start of the server.
  std::string run_id;
  /// A master shares it with its replicas.
  std::string replication_id;

  /// What is left of `maxmemory`.
  std::uint64_t room() const { return maxmemory > used_memory ? maxmemory - used_memory : 0; }
  bool evicts() const { return eviction_policy != "noeviction"; }
};

MasterState parse_master_state(std::string_view info);

/// What a server has told about itself before a restore. For a cluster it holds the lowest limits
/// on requests and the oldest version among the masters, and assumes that their encodings are
/// alike.
struct ServerFacts {
  Server server;
  /// False if the server hides its version, so that `server` is the one that the user named.
  bool tells_version = false;
  Config config;
  /// False if the server denies CONFIG GET, so that `config` holds only what the user gave.
  bool tells_settings = false;
  bool is_cluster = false;
  bool is_proxy = false;
  /// See ServerHints.
  bool is_only_read = false;
  /// With another allocator, the estimates of memory are less exact.
  bool uses_jemalloc = true;
  /// The modules that INFO lists, on any master.
  std::set<std::string, std::less<>> modules;
  /// By master. Empty where INFO is denied.
  std::vector<MasterState> masters;

  /// `proto-max-bulk-len`, which bounds every argument and also a string however it is built.
  std::uint64_t longest_string = 0;
  /// The largest request that the server accepts, and the name of the setting that limits it.
  std::uint64_t largest_request = 0;
  std::string_view request_limit = "client-query-buffer-limit";
  /// The usual sizes of batches are divided by this, so that they fit a server's small buffers.
  std::size_t batch_divisor = 1;

  bool allows_restore = false;
  bool allows_transactions = false;
  bool allows_discard = false;
  bool allows_functions = false;
  /// The user's ACL gives the same permissions for every key.
  bool treats_keys_alike = false;
  /// SET takes PXAT.
  bool sets_deadlines = false;
  /// It has SMISMEMBER and ZMSCORE.
  bool looks_up_many_members = false;
  /// It has XGROUP CREATECONSUMER.
  bool creates_consumers = false;
  /// Redis 6.0 exits when RESTORE brings a value that it cannot load.
  bool survives_bad_payloads = false;
  bool tells_time = false;
  /// It answers PEXPIRETIME. Otherwise only the time left can be read.
  bool tells_deadlines = false;
  /// False for a cluster that has database 0 only.
  bool has_databases = true;

  const Clock* clock = nullptr;
  /// By how much the server's clock is ahead.
  std::int64_t clock_lead_ms = 0;

  /// When these facts were learned, by the server's clock.
  UnixMs learned_at = 0;

  Profile profile() const;
  UnixMs now() const { return clock->now() + clock_lead_ms; }
  bool has_passed(std::optional<UnixMs> deadline) const { return deadline && *deadline <= now(); }
  bool is_known_to_be_empty() const;
  bool limits_memory() const;
};

/// What the user says of the server. It counts only where the server will not tell.
struct ServerHints {
  std::optional<Server> server;
  Config config;
  /// The user accepts evictions.
  bool may_evict = false;
  bool is_proxy = false;
  /// Nothing will be written, so the server need not take writes.
  bool only_reads = false;
};

/// Changes nothing on the server. Throws Error with kind `system` if it would take no write now.
ServerFacts learn_about_server(net::Dispatcher& dispatcher, const ServerHints& hints,
                               const Clock& clock, const Diagnostics& diagnostics);

/// Sends a command to one master. Throws Error if the reply shows that the server cannot serve us
/// now, such as LOADING. Other error replies are returned.
net::KeptReply ask_master(net::Dispatcher& dispatcher, std::size_t master,
                          net::Request::Words command);

}  // namespace rdbkit::jobs
