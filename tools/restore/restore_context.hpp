#pragma once

#include "libcore/base/diagnostics.hpp"
#include "tools/restore/client.hpp"
#include "tools/restore/database_placement.hpp"
#include "tools/restore/key_plan.hpp"
#include "tools/restore/server_facts.hpp"
#include "tools/restore/tally.hpp"

namespace rdbkit::tools {

/// What the passes of one restore share: checking, writing and verifying.
struct RestoreContext {
  Client& client;
  const ServerFacts& facts;
  IfPresent if_present;
  bool allow_eviction;
  Diagnostics diagnostics;

  KeyPlanner planner{facts};
  DatabasePlacement databases{facts, diagnostics};

  /// For messages.
  std::string server_name() const {
    return client.is_cluster() ? "the cluster" : client.address_of(0).text();
  }
};

}  // namespace rdbkit::tools
