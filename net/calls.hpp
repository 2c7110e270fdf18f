#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "net/dispatcher.hpp"

namespace rdbkit::net {

/// Several commands for one master, sent together, whose replies come back as a list. The caller
/// keeps their number and the size of their replies within bounds.
class Calls {
 public:
  Calls(Dispatcher& dispatcher, std::size_t master) : dispatcher_(&dispatcher), master_(master) {}

  /// For the commands that follow. Throws Error if the server refuses.
  void select(std::uint32_t db) { dispatcher_->select_on(master_, db); }

  void add(std::span<const std::string_view> command) {
    RequestPtr request = dispatcher_->request(
        0, {},
        [replies = replies_](const Request&, ReplyView reply) { replies->emplace_back(reply); });
    request->add(command);
    dispatcher_->send_to(master_, std::move(request));
  }
  void add(Request::Words command) { add({command.begin(), command.size()}); }

  std::vector<KeptReply> finish() {
    dispatcher_->finish();
    return std::exchange(*replies_, {});
  }

 private:
  Dispatcher* dispatcher_;
  std::size_t master_;
  /// Shared with the handlers, which may run after an exception has ended the caller.
  std::shared_ptr<std::vector<KeptReply>> replies_ = std::make_shared<std::vector<KeptReply>>();
};

}  // namespace rdbkit::net
