#pragma once

#include "jobs/restore/server_facts.hpp"
#include "net/dispatcher.hpp"

namespace rdbkit::jobs {

/// Adds the server's own settings to `facts`, with the sizes of requests and batches that follow
/// from them, and narrows the client's window to match. `facts` must have its server and masters.
void learn_settings(net::Dispatcher& dispatcher, ServerFacts& facts);

}  // namespace rdbkit::jobs
