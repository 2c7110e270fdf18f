#pragma once

#include "tools/restore/client.hpp"
#include "tools/restore/server_facts.hpp"

namespace rdbkit::tools {

/// Adds the server's own settings to `facts`, with the sizes of requests and batches that follow
/// from them, and narrows the client's window to match. `facts` must have its server and masters.
void learn_settings(Client& client, ServerFacts& facts);

}  // namespace rdbkit::tools
