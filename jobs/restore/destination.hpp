#pragma once

#include <set>
#include <string>
#include <vector>

#include "jobs/restore/database_placement.hpp"
#include "jobs/restore/key_plan.hpp"
#include "jobs/restore/server_facts.hpp"
#include "jobs/restore/temporary_names.hpp"
#include "libcore/base/diagnostics.hpp"
#include "net/dispatcher.hpp"
#include "rdbkit/phrase.hpp"
#include "rdbkit/restore.hpp"

namespace rdbkit::jobs {

/// The server that a restore writes to, with the rules for writing there. The checking, writing and
/// verifying passes share it.
struct Destination {
  net::Dispatcher& dispatcher;
  const ServerFacts& facts;
  ConflictRule conflicts;
  bool allows_eviction;
  bool is_dry_run;
  Diagnostics diagnostics;
  DatabasePlacement databases;

  KeyPlanner planner{facts};
  TemporaryNames temporary_names{};
  /// The checks that could not be made, and their texts, by which a repeat is recognised.
  std::vector<UnjudgedCheck> unjudged{};
  std::set<std::string> unjudged_texts{};

  /// Warns, once, that a check could not be made.
  void cannot_judge(const Phrase& what_and_why) {
    if (!unjudged_texts.insert(what_and_why.text()).second) return;
    unjudged.push_back({what_and_why});
    diagnostics.warn("unjudged: " + what_and_why);
  }

  /// Whether to UNLINK a key before replacing it. Overwriting frees the old value in the
  /// foreground, which stalls the server if the value is big.
  bool unlinks_before_replacing() const {
    return conflicts.if_present == IfPresent::replace && !facts.is_known_to_be_empty() &&
           facts.allows_transactions;
  }

  /// For messages.
  std::string server_name() const {
    return dispatcher.is_cluster() ? "the cluster" : dispatcher.address_of(0).text();
  }
};

}  // namespace rdbkit::jobs
