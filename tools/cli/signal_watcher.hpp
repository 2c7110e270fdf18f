#pragma once

#include <csignal>
#include <functional>
#include <thread>

#include "libcore/base/descriptor.hpp"

namespace rdbkit::tools {

/// While it lives, SIGINT, SIGTERM and SIGHUP run `clean_up` on an ordinary thread, and then end
/// the process as they would have. Create it before any other thread, which must inherit its mask.
/// If the system has no thread to spare, the signals end the process without the clean-up.
class SignalWatcher {
 public:
  explicit SignalWatcher(std::function<void()> clean_up);
  ~SignalWatcher();

 private:
  void watch();

  std::function<void()> clean_up_;
  sigset_t signals_{};
  Descriptor arrived_;
  Descriptor stopped_;
  std::thread thread_;
};

}  // namespace rdbkit::tools
