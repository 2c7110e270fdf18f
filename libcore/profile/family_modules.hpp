#pragma once

#include <array>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "libcore/profile/server.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit {

/// A module that comes with one family of servers, and whose data no module of the other family
/// reads. JSON is not one, since each family has a module for it.
struct FamilyModule {
  /// Such as "RedisBloom".
  std::string_view title;
  Family family = Family::redis;
  /// As INFO lists it. The two families' Bloom modules share a name, and so do their search
  /// modules.
  std::string_view name;
  /// What the name of its file holds.
  std::string_view file;
  /// The names of its values and aux records.
  std::array<std::string_view, 5> types;

  bool has_type(std::string_view type) const;
};

using FamilyModules = std::vector<const FamilyModule*>;

/// The modules that `target` must be taken to lack. An operator can load a module into the other
/// family's server, so one counts as present if a `loadmodule` of `config` names its file. All do
/// if the data's writer is of the target's family, since that server had whatever the data needs.
FamilyModules modules_missing_from(const Server& target, const Config& config,
                                   const std::optional<Server>& writer);

/// Null if none of them has it.
const FamilyModule* module_with_type(std::span<const FamilyModule* const> modules,
                                     std::string_view type);

}  // namespace rdbkit
