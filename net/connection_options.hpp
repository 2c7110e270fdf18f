#pragma once

#include "libcore/base/diagnostics.hpp"
#include "net/url.hpp"
#include "rdbkit/connection.hpp"

namespace rdbkit::net {

/// Throws a usage Error if the options are out of range or contradict each other. `uses_tls` says
/// whether any of the URLs that they serve asks for TLS.
void check_connection_options(const ConnectionOptions& options, bool uses_tls);

/// The options for many connections: all copies share one request for the passphrase. Make the
/// first connection on the caller's thread, before any other.
ConnectionOptions asking_once(ConnectionOptions options);

void warn_if_unverified(const ServerUrl& url, const ConnectionOptions& options,
                        const Diagnostics& diagnostics);

/// Where to dial for an address that a server has announced.
Address mapped_address(const Address& announced, const ConnectionOptions& options);

}  // namespace rdbkit::net
