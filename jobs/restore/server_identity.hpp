#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "libcore/base/diagnostics.hpp"
#include "libcore/profile/server.hpp"
#include "net/reply_parser.hpp"

namespace rdbkit::jobs {

/// From a master's replies to HELLO and INFO. Nothing if they do not tell and the user has `named`
/// a server; an Error if the user has not.
std::optional<Server> identify_server(net::ReplyView hello, std::string_view info,
                                      const std::optional<Server>& named);

/// The one of `masters` whose payloads and commands all the others take too. They differ in the
/// middle of an upgrade. Throws Error with kind `unsupported` if there is none.
Server server_that_suits_all(std::span<const Server> masters, const Diagnostics& diagnostics);

}  // namespace rdbkit::jobs
