#pragma once

#include <atomic>
#include <memory>
#include <stop_token>
#include <string>

#include "libcore/io/spill_queue.hpp"
#include "net/listener.hpp"

namespace rdbkit::net {

/// Collects the messages of the channels that match a pattern. The queue gets each as the server
/// sends it: an array of "pmessage", the pattern, the channel and the text.
///
/// An array of "pong" and "" comes several times a second. It shows that the connection works, and
/// that all earlier messages have arrived.
class Subscription {
 public:
  /// Returns once the server has confirmed it. Throws Cancelled or Error.
  Subscription(const Route& route, const Endpoint& endpoint, std::string pattern,
               const std::stop_token& stop);

  const std::shared_ptr<SpillQueue>& messages() const { return messages_; }
  /// Throws what has ended the subscription, if anything has.
  void check() const { listener_.check(); }

 private:
  void run(Line& line);

  std::string pattern_;
  std::shared_ptr<SpillQueue> messages_ = std::make_shared<SpillQueue>();
  std::atomic<bool> is_confirmed_ = false;
  Listener listener_;
};

}  // namespace rdbkit::net
