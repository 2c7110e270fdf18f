#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "net/dispatcher.hpp"

namespace rdbkit::jobs {

/// Every temporary key has this in its name.
inline constexpr std::string_view temporary_mark = ":rdbkit-partial";
/// How long a temporary key outlives its latest piece.
inline constexpr std::int64_t temporary_life_ms = 600'000;

/// The names under which one run builds keys. Each holds the run's random id, so no two runs share
/// a name.
class TemporaryNames {
 public:
  TemporaryNames();

  /// The temporary name lies in the key's cluster slot. It also starts like the key, so that the
  /// same ACL patterns match it.
  std::string name_for(std::string_view key) const;

  /// Names the connections after the run, so that another run can tell that this one is alive. Call
  /// it before the first temporary key is made: if naming fails, the keys' names record that.
  void announce_run(net::Dispatcher& dispatcher);
  std::string connection_name() const;

  /// The name of the connections of the run that made this temporary key, if it named them.
  static std::optional<std::string> connection_name_in(std::string_view temporary);

 private:
  std::string run_id_;
};

}  // namespace rdbkit::jobs
