#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "libcore/profile/server.hpp"
#include "net/dispatcher.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit::jobs {

struct ToldVersion {
  /// As the server spells it. Empty if it does not tell.
  std::string_view text;
  std::optional<Server> server;
};

/// From a server's replies to HELLO and INFO, either of which may be a refusal.
ToldVersion read_told_version(net::ReplyView hello, std::string_view info);

/// jemalloc's smallest step between sizes, or 0 if the server does not tell.
std::uint64_t ask_for_allocator_quantum(net::Dispatcher& dispatcher, std::size_t master);

/// What a server that is read has told about itself.
struct NodeFacts {
  /// If it hides its version, this is the one that the user named, or else the newest Redis.
  Server server;
  bool is_version_known = false;
  /// The text of INFO, or empty if that is denied.
  std::string info;
  /// Those of its settings that decide memory, freeing and what it loads.
  Config config;
  bool tells_settings = false;

  /// It changes with every start of the server. Empty if INFO is denied.
  std::string_view run_id() const;
  /// Whether its eviction policy has it record each key's idle time, or its frequency of use.
  bool tracks_idle_time() const;
  bool tracks_frequency() const;
};

/// Asks master 0, and changes nothing there.
NodeFacts learn_about_node(net::Dispatcher& dispatcher, const std::optional<Server>& named);

}  // namespace rdbkit::jobs
