#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "libcore/base/diagnostics.hpp"
#include "libcore/profile/server.hpp"
#include "net/reply_parser.hpp"

namespace rdbkit::jobs {

/// Identifies a master from its replies to HELLO and INFO. If they do not identify it, it returns
/// nothing if the user has `named` a server, and otherwise throws Error.
std::optional<Server> identify_server(net::ReplyView hello, std::string_view info,
                                      const std::optional<Server>& named);

/// Returns the master's release whose payloads and commands all the others accept too. Releases
/// differ in the middle of an upgrade. Throws Error with kind `unsupported` if there is none.
Server server_that_suits_all(std::span<const Server> masters, const Diagnostics& diagnostics);

}  // namespace rdbkit::jobs
