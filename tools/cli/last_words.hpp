#pragma once

#include <functional>
#include <mutex>
#include <string>
#include <utility>

namespace rdbkit::tools {

/// What a command has to say if a signal ends it, such as how far it got.
class LastWords {
 public:
  /// `compose` runs on another thread, but never after the next set() has returned. May be null.
  void set(std::function<std::string()> compose) {
    const std::scoped_lock lock{mutex_};
    compose_ = std::move(compose);
  }

  /// Whole lines, or nothing.
  std::string compose() const {
    const std::scoped_lock lock{mutex_};
    return compose_ ? compose_() : std::string{};
  }

 private:
  mutable std::mutex mutex_;
  std::function<std::string()> compose_;
};

}  // namespace rdbkit::tools
