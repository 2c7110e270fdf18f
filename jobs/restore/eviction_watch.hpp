#pragma once

#include <cstdint>

#include "jobs/restore/destination.hpp"
#include "jobs/restore/server_facts.hpp"
#include "net/dispatcher.hpp"

namespace rdbkit::jobs {

/// Asks the masters for their `evicted_keys` as data goes out. If one has risen, a later call of
/// the Dispatcher throws Error. It does nothing if evictions are allowed or INFO is denied.
class EvictionWatch {
 public:
  explicit EvictionWatch(const Destination& destination)
      : dispatcher_(&destination.dispatcher),
        facts_(&destination.facts),
        is_on_(!destination.allows_eviction) {}

  /// Call between requests.
  void ask_if_due() {
    if (dispatcher_->bytes_sent() >= due_at_) ask();
  }
  void ask();

 private:
  void judge(std::size_t master, net::ReplyView info) const;

  net::Dispatcher* dispatcher_;
  const ServerFacts* facts_;
  bool is_on_;
  std::uint64_t due_at_ = 0;
};

}  // namespace rdbkit::jobs
