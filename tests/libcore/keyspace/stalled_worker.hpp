#pragma once

#include <future>

#include "libcore/keyspace/background_worker.hpp"

namespace rdbkit::test {

/// Keeps a worker from its later jobs until release() or the end of the scope.
class StalledWorker {
 public:
  explicit StalledWorker(BackgroundWorker& worker) {
    worker.submit([released = gate_.get_future().share()] { released.wait(); });
  }

  void release() { gate_ = {}; }

 private:
  std::promise<void> gate_;
};

}  // namespace rdbkit::test
