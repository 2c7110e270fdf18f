#pragma once

#include <algorithm>
#include <climits>

#include "libcore/profile/server.hpp"

namespace rdbkit {

/// The first release of each family that has something: a command, a setting, a name in Lua.
///
/// The `accepted_*` files beside this one list such things. With the rows of server.cpp they make
/// up the table of what a server accepts.
struct Since {
  static constexpr Release always{};
  static constexpr Release never{UINT_MAX};

  Release redis = always;
  Release valkey = always;

  constexpr bool includes(const Server& server) const {
    return server.release >= (server.family == Family::redis ? redis : valkey);
  }

  /// Whether every server that has this thing has the other too.
  constexpr bool implies(const Since& other) const {
    return redis >= other.redis && valkey >= other.valkey;
  }

  /// Since when both things are there.
  friend constexpr Since operator&(Since left, Since right) {
    return {std::max(left.redis, right.redis), std::max(left.valkey, right.valkey)};
  }
  friend constexpr bool operator==(const Since&, const Since&) = default;
};

/// Valkey began as a copy of Redis 7.2, so it has all that came before.
constexpr Since since_redis(Release release) {
  return {release, release < Release{7, 4} ? Since::always : Since::never};
}
constexpr Since since_valkey(Release release) { return {Since::never, release}; }

/// Whether `server` came out after every release in the table.
constexpr bool is_newer_than_table(const Server& server) {
  return Since{{8, 11}, {9, 3}}.includes(server);
}

}  // namespace rdbkit
