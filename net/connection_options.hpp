#pragma once

#include "net/url.hpp"
#include "rdbkit/connection.hpp"

namespace rdbkit::net {

/// Throws a usage Error if the options are out of range, or contradict each other or the URL.
void check_connection_options(const ConnectionOptions& options, const ServerUrl& url);

}  // namespace rdbkit::net
