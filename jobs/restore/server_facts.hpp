#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/diagnostics.hpp"
#include "libcore/profile/server.hpp"
#include "libcore/profile/settings.hpp"
#include "net/dispatcher.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit::jobs {

/// How far the server's clock, or a reply's age, may be from what it is thought to be.
inline constexpr std::int64_t clock_slack_ms = 2000;

/// What INFO says of one master.
struct MasterState {
  struct KeyCounts {
    std::uint64_t keys = 0;
    std::uint64_t with_deadline = 0;
  };

  std::map<std::uint32_t, KeyCounts> databases;
  /// The part that counts towards `maxmemory`, which is 0 if there is no limit.
  std::uint64_t used_memory = 0;
  std::uint64_t maxmemory = 0;
  std::string eviction_policy;
  std::uint64_t evicted_keys = 0;
  /// What the replication backlog has yet to grow by, as writes fill it.
  std::uint64_t backlog_to_come = 0;
  /// The buffers of the clients that `maxmemory-clients` applies to.
  std::uint64_t client_memory = 0;

  /// What is left of `maxmemory`.
  std::uint64_t room() const { return maxmemory > used_memory ? maxmemory - used_memory : 0; }
  bool evicts() const { return eviction_policy != "noeviction"; }
};

MasterState parse_master_state(std::string_view info);

/// What a server has told about itself before a restore. Of a limit on requests it holds the
/// lowest among the masters. Of their versions it holds the oldest, and their encodings are taken
/// to be alike.
struct ServerFacts {
  Server server;
  /// False if `server` is only the user's word.
  bool tells_version = false;
  Config config;
  /// False if `config` is only the user's word and the defaults.
  bool tells_settings = false;
  bool is_cluster = false;
  /// The memory model knows no other allocator.
  bool uses_jemalloc = true;
  /// By master. Empty where INFO is denied.
  std::vector<MasterState> masters;

  /// `proto-max-bulk-len`, which bounds every argument and also a string however it is built.
  std::uint64_t longest_string = 0;
  /// What one request may take, and the setting that says so.
  std::uint64_t largest_request = 0;
  std::string_view request_limit = "client-query-buffer-limit";
  /// The usual sizes of batches are divided by this, so that they fit a server's small buffers.
  std::size_t batch_divisor = 1;

  bool allows_restore = false;
  bool allows_transactions = false;
  bool allows_discard = false;
  bool allows_functions = false;
  /// The ACL shows that the user may do to any key what it may do to one.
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
  /// With PEXPIRETIME, rather than only the time left.
  bool tells_deadlines = false;
  /// False for a cluster that has database 0 only.
  bool has_databases = true;

  const Clock* clock = nullptr;
  /// By how much the server's clock is ahead.
  std::int64_t clock_lead_ms = 0;

  /// By the server's clock.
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
};

/// Changes nothing on the server. Throws Error with kind `system` if it would take no write now.
ServerFacts learn_about_server(net::Dispatcher& dispatcher, const ServerHints& hints,
                               const Clock& clock, const Diagnostics& diagnostics);

/// Asks one master. An error that says more about its state than about the question is thrown.
net::KeptReply ask_master(net::Dispatcher& dispatcher, std::size_t master,
                          net::Request::Words command);

/// The number that follows the first `label` in `text`, or 0.
std::uint64_t number_after(std::string_view text, std::string_view label);

/// From the reply to TIME.
UnixMs time_in(net::ReplyView reply);

/// The value of a line of INFO's text.
std::optional<std::string_view> info_field(std::string_view info, std::string_view name);

}  // namespace rdbkit::jobs
