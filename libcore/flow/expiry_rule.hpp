#pragma once

#include <optional>

#include "rdbkit/clock.hpp"
#include "rdbkit/role.hpp"

namespace rdbkit {

/// A key or field lives through the millisecond of its deadline.
constexpr bool has_expired(std::optional<UnixMs> deadline, UnixMs now) {
  return deadline && *deadline < now;
}

/// Whether loading or saving in `role` leaves out a key or field.
constexpr bool role_drops(Role role, std::optional<UnixMs> deadline, UnixMs now) {
  return role == Role::master && has_expired(deadline, now);
}

}  // namespace rdbkit
