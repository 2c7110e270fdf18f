#pragma once

#include <functional>
#include <utility>

#include "rdbkit/phrase.hpp"

namespace rdbkit {

/// Where a job reports what the user should know but does not stop it. Copies share the handler,
/// which may be called from any thread. A default-constructed one discards everything.
class Diagnostics {
 public:
  using Handler = std::function<void(const Phrase& message)>;

  Diagnostics() = default;
  explicit Diagnostics(Handler handler) : handler_(std::move(handler)) {}

  /// `message` is one line, in which users' text has been through quote() or printable().
  void warn(const Phrase& message) const {
    if (handler_) handler_(message);
  }

 private:
  Handler handler_;
};

}  // namespace rdbkit
