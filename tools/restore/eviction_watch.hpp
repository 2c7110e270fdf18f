#pragma once

#include <cstdint>

#include "tools/restore/client.hpp"
#include "tools/restore/server_facts.hpp"

namespace rdbkit::tools {

/// Asks the masters for their `evicted_keys` as data goes out. If one has risen, an Error comes
/// out of the Client. Where INFO is denied it does nothing.
class EvictionWatch {
 public:
  EvictionWatch(Client& client, const ServerFacts& facts, bool is_on)
      : client_(&client), facts_(&facts), is_on_(is_on) {}

  /// Call between requests.
  void ask_if_due() {
    if (client_->bytes_sent() >= due_at_) ask();
  }
  void ask();

 private:
  void judge(std::size_t master, ReplyView info) const;

  Client* client_;
  const ServerFacts* facts_;
  bool is_on_;
  std::uint64_t due_at_ = 0;
};

}  // namespace rdbkit::tools
