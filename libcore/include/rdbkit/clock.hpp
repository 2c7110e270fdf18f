#pragma once

#include <chrono>
#include <cstdint>

namespace rdbkit {

/// Milliseconds since 1970-01-01 UTC, the unit of every deadline.
using UnixMs = std::int64_t;

/// The source of time. It must outlive whatever it is given to.
class Clock {
 public:
  virtual ~Clock() = default;

  /// Calendar time, which decides what has expired.
  virtual UnixMs now() const = 0;
  /// Time since an arbitrary start, which never goes back. It measures time budgets.
  virtual std::chrono::microseconds elapsed() const = 0;
};

/// The machine's clock. It is safe to share between threads.
const Clock& system_clock();

/// A clock that moves only when told to, for tests and for reading a file as of a given moment.
class ManualClock final : public Clock {
 public:
  explicit ManualClock(UnixMs now) : start_(now) {}

  void advance(std::chrono::microseconds step) { elapsed_ += step; }

  UnixMs now() const override { return start_ + elapsed_.count() / 1000; }
  std::chrono::microseconds elapsed() const override { return elapsed_; }

 private:
  UnixMs start_;
  std::chrono::microseconds elapsed_{0};
};

}  // namespace rdbkit
