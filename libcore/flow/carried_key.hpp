#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "rdbkit/clock.hpp"
#include "rdbkit/value_type.hpp"

/// rdbkit does not run the commands of modules. A key that they have written is carried instead:
/// its value is unknown, and what flows in its place are the steps by which a server can build it.
namespace rdbkit {

/// Tells the carried values of one log apart. A value keeps its id when it is renamed or moved, so
/// steps name values by id, and are given names only when they are written out.
using CarriedId = std::uint64_t;
inline constexpr CarriedId no_carried_id = 0;

/// No module has reached this encoding version, so nothing takes a carried key for a value that it
/// could decode.
inline constexpr unsigned carried_version = 1023;

struct CarriedStep;
using CarriedSteps = std::vector<std::shared_ptr<CarriedStep>>;

/// One step in the making of a value. It owns the steps that it builds on, so a step is freed as
/// soon as no key needs it.
struct CarriedStep {
  enum class Kind : std::uint8_t {
    /// The value as it was before the first module command. `bytes` are its items.
    state,
    /// A module's command. `bytes` are its record, with empty words in place of the keys.
    command,
    /// COPY from the first value to the second.
    copy,
    /// The value has its deadline from here on, unless a later command clears it.
    deadline,
  };

  struct KeyUse {
    /// Which word of a command it is.
    std::size_t word = 0;
    CarriedId id = no_carried_id;
  };

  CarriedStep() = default;
  CarriedStep(const CarriedStep&) = delete;
  CarriedStep& operator=(const CarriedStep&) = delete;
  /// A history can be millions of steps long, so it is freed without recursion.
  ~CarriedStep();

  Kind kind = Kind::command;
  /// It makes a rule between time series, or is the state of a series that has one.
  bool links_series = false;
  /// Set if the step may change old samples of a series with rules: the database that it ran in.
  /// RedisTimeSeries then looks for the rules' destinations in database 0, so in any other it drops
  /// the rules. The step has the same result again only in 0, or only outside it.
  std::optional<std::uint32_t> database;
  /// Steps run in the order of their numbers.
  std::uint64_t number = 0;
  /// Only for a state.
  ModuleId module;
  std::string bytes;
  /// For the state of a time series, the series itself is followed by its source, if it has one,
  /// and by its rules' destinations.
  std::vector<KeyUse> keys;
  CarriedSteps builds_on;
};

/// What is known of a carried key, apart from its name.
struct CarriedKey {
  CarriedId id = no_carried_id;
  /// Its version is `carried_version`.
  ModuleId module;
  /// A command may have removed its last element, and the key with it.
  bool may_be_gone = false;
  /// Set if the key has either this deadline or none, depending on what the module did. Its header
  /// then has no deadline.
  std::optional<UnixMs> possible_deadline;
  /// The step of kind `deadline` that gives it the possible one.
  const CarriedStep* deadline_step = nullptr;
  /// With all that they build on, these make the value. An audit keeps no more than these.
  CarriedSteps last_steps;

  bool is_in_doubt() const { return may_be_gone || possible_deadline.has_value(); }
};

}  // namespace rdbkit
