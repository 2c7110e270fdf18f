#include "net/subscription.hpp"

#include <chrono>
#include <utility>

#include "libcore/base/stop.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::net {

Subscription::Subscription(const Route& route, const Endpoint& endpoint, std::string pattern,
                           const std::stop_token& stop)
    : pattern_(std::move(pattern)), listener_(route, endpoint, [this](Line& line) { run(line); }) {
  while (!is_confirmed_) {
    pause_for(std::chrono::milliseconds{2}, stop);
    check();
  }
}

void Subscription::run(Line& line) {
  line.send({"PSUBSCRIBE", pattern_});
  // The confirmation is an array whose last line is a number.
  for (std::string text; !text.starts_with(':');) {
    text = line.read_line();
    if (!text.starts_with('-')) continue;
    throw server_refusal(ReplyView{text}, "a subscription to " + pattern_)
        .in_file(line.endpoint().address.text());
  }
  is_confirmed_ = true;

  constexpr std::chrono::milliseconds between_pings{100};
  for (std::chrono::steady_clock::time_point due;; line.listen()) {
    messages_->append(line.received());
    line.received().clear();
    const auto now = std::chrono::steady_clock::now();
    if (now < due) continue;
    line.send({"PING"});
    due = now + between_pings;
  }
}

}  // namespace rdbkit::net
