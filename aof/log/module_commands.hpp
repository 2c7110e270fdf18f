#pragma once

#include <cstdint>
#include <string_view>

#include "libcore/profile/key_positions.hpp"

namespace rdbkit::aof {

/// What the engine needs to know about a module's write command in order not to run it: which keys
/// it names, and what it does to them apart from changing their values.
struct ModuleCommand {
  /// What it does if its first key does not exist.
  enum class IfAbsent : std::uint8_t {
    fails,
    does_nothing,
    creates,
    /// Creates it, and fails if the key does exist.
    reserves,
    creates_unless_nocreate,
    /// Creates it if the JSON path is the root.
    creates_at_root,
  };

  enum class Effect : std::uint8_t {
    none,
    /// At the root it replaces the document. valkey-json then clears the deadline, and RedisJSON
    /// keeps it.
    sets_path,
    /// At the root, null may delete the key.
    patches_path,
    /// At the root it deletes the key. RedisJSON also does so once the root is empty.
    deletes_path,
    adds_vector,
    /// The key goes with its last element.
    removes_vector,
    /// It clears the destination's deadline, and compresses the sources as it reads them.
    merges_digests,
    /// It also changes the destinations of the series' rules.
    changes_samples,
    creates_rule,
    deletes_rule,
  };

  std::string_view name;
  /// As in CommandFacts.
  int arity;
  /// The module type of its keys, as TYPE answers.
  std::string_view type;
  IfAbsent if_absent = IfAbsent::fails;
  Effect effect = Effect::none;
  /// Counted keys are the sources of a merge.
  KeyPositions keys = one_key;

  /// Whether its arguments are triples, each of which starts with a key and concerns no other.
  constexpr bool takes_triples() const { return keys.step == 3; }
};

namespace module_type {
inline constexpr std::string_view json = "ReJSON-RL";
inline constexpr std::string_view bloom = "MBbloom--";
/// valkey-bloom has the commands of RedisBloom's filters, but a type of its own.
inline constexpr std::string_view valkey_bloom = "bloomfltr";
inline constexpr std::string_view cuckoo = "MBbloomCF";
inline constexpr std::string_view count_min = "CMSk-TYPE";
inline constexpr std::string_view top_k = "TopK-TYPE";
inline constexpr std::string_view t_digest = "TDIS-TYPE";
inline constexpr std::string_view time_series = "TSDB-TYPE";
}  // namespace module_type

/// Takes a name in any case. Null unless it is a write command of a module that rdbkit knows.
const ModuleCommand* find_module_command(std::string_view name);

/// Whether the module type `type` belongs to some other command's module, so that `command` fails
/// on such a key. An unknown type may be another module's version of the same thing.
bool is_wrong_type_for(const ModuleCommand& command, std::string_view type);

}  // namespace rdbkit::aof
