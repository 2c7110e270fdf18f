#pragma once

#include <stop_token>

#include "net/dialer.hpp"
#include "net/reply_parser.hpp"
#include "rdbkit/clock.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {

/// The master that the route's URL names, from the first of its Sentinels that answers. If none
/// does, throws the first one's Error.
Endpoint ask_sentinels(const Route& route, const std::stop_token& stop, const Clock& clock);

/// The Error for a Sentinel that was given as if it held data. `masters` is its reply to SENTINEL
/// MASTERS.
Error sentinel_error(const Address& sentinel, ReplyView masters);

}  // namespace rdbkit::net
