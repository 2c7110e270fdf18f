#include "rdbkit/clock.hpp"

namespace rdbkit {
namespace {

class SystemClock final : public Clock {
 public:
  UnixMs now() const override {
    const auto since_epoch = std::chrono::system_clock::now().time_since_epoch();
    return std::chrono::duration_cast<std::chrono::milliseconds>(since_epoch).count();
  }

  std::chrono::microseconds elapsed() const override {
    const auto since_start = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration_cast<std::chrono::microseconds>(since_start);
  }
};

}  // namespace

const Clock& system_clock() {
  static const SystemClock stateless;
  return stateless;
}

}  // namespace rdbkit
