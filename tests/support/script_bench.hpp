#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "aof/script/script_replay.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit::test {

/// Replays scripts on an empty keyspace, under limits that a test reaches quickly.
class ScriptBench {
 public:
  static constexpr lua::Limits small_limits{
      .memory = 8 * mib, .steps = 2'000'000, .time = std::chrono::seconds{10}};

  explicit ScriptBench(const aof::ScriptRules& rules = {.limits = small_limits},
                       const Config& config = {});

  /// As ScriptReplay::replay(), for an EVAL without keys.
  std::optional<std::string> eval(std::string_view script);
  /// Runs an ordinary command, and gives its reply as text.
  std::string command(const std::vector<std::string_view>& words);

 private:
  Keyspace keyspace_;
  Session session_{keyspace_, Origin::log};
  aof::CommandNames names_{{}};
  aof::ScriptReplay scripts_;
};

}  // namespace rdbkit::test
