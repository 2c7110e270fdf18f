#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "rdbkit/reading.hpp"
#include "tools/cli/command_line.hpp"
#include "tools/cli/invocation.hpp"

namespace rdbkit::tools {

/// --max-age and --min-keys, which catch a backup job that has stopped or saves an empty server.
class Freshness {
 public:
  void declare(Command& command);

  /// Says on standard error which of the two has tripped. `keys` are those that passed the filters.
  bool is_stale_or_empty(const Reading& reading, std::uint64_t keys, Invocation& invocation) const;

 private:
  std::optional<std::int64_t> max_age_ms_;
  std::uint64_t min_keys_ = 0;
};

}  // namespace rdbkit::tools
