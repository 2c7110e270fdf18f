#pragma once

#include <chrono>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/engine.hpp"

namespace rdbkit::test {

using Records = std::vector<std::string>;

/// A manual clock on which measuring a time budget can itself take time, as real work would.
class WorkClock final : public Clock {
 public:
  /// A whole minute.
  static constexpr UnixMs start = 1'800'000'000'000;

  void advance(std::chrono::microseconds step) { time_.advance(step); }
  void charge_each_reading(std::chrono::microseconds cost) { cost_ = cost; }

  UnixMs now() const override { return time_.now(); }
  std::chrono::microseconds elapsed() const override {
    return time_.elapsed() + (worked_ += cost_);
  }

 private:
  ManualClock time_{start};
  std::chrono::microseconds cost_{0};
  mutable std::chrono::microseconds worked_{0};
};

/// A seeded engine on its own clock, which takes commands and gives replies as lines of text.
class TestEngine : private PropagationSink {
 public:
  /// `settings` are lines of a redis.conf.
  explicit TestEngine(std::string_view settings = {}, Role role = Role::master,
                      const std::string& server = {});

  /// Runs commands that are separated by semicolons, and gives the last reply.
  std::string operator()(std::string_view commands);
  std::string on(Client& client, std::string_view commands);
  /// The same as a master's records.
  std::string from_master(std::string_view commands);
  std::int64_t integer(std::string_view commands) { return std::stoll((*this)(commands)); }

  /// Runs `pattern` for each number below `count`, which takes the place of every '#'.
  void repeat(int count, std::string_view pattern);
  /// Adds a set whose free effort is `members`, if they are more than a listpack takes.
  void add_set(const std::string& key, int members);

  /// What was propagated since the last call. A database other than 0 leads, as in "3: DEL a".
  Records records();
  Statistics stats() const { return engine.statistics(); }
  /// Waits for the background first.
  std::uint64_t lazily_freed();

  WorkClock clock;
  Engine engine;

 private:
  void record(std::uint32_t db, std::span<const std::string_view> words) override;

  Records records_;
};

}  // namespace rdbkit::test
