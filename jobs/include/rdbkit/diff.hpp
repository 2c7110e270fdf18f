#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/aspect.hpp"
#include "rdbkit/context.hpp"
#include "rdbkit/patterns.hpp"
#include "rdbkit/reading.hpp"

/// What differs between two sources: what `rdb-inspect diff` lists. Values and deadlines are
/// compared, and encodings and order are not. Later versions add members at the end of these
/// structs.
namespace rdbkit {

enum class Change : std::uint8_t { added, removed, changed };

/// "added", "removed" or "changed".
std::string_view name_of(Change change);

struct KeyDifference {
  /// The key in one of the sources.
  struct Side {
    ValueType type = ValueType::string;
    /// Only for ValueType::module.
    ModuleId module;
    /// On the target, as in KeyEstimate.
    std::uint64_t size_in_bytes = 0;
    std::uint64_t elements = 0;
    std::optional<UnixMs> deadline;
  };

  Change change = Change::added;
  std::uint32_t db = 0;
  /// Any bytes.
  std::string name;
  /// Empty on the side that lacks the key.
  std::optional<Side> before;
  std::optional<Side> after;
  /// What differs, if the key has changed.
  std::vector<Aspect> aspects;
  /// The size after less the size before.
  std::int64_t growth = 0;
};

struct LibraryDifference {
  Change change = Change::added;
  std::string name;
};

/// Differences, summed.
struct ChangeTally {
  std::uint64_t added = 0;
  std::uint64_t removed = 0;
  std::uint64_t changed = 0;
  std::int64_t growth = 0;
};

struct PatternChange {
  std::string pattern;
  ChangeTally tally;
};

struct DiffOptions {
  /// For both sides. `needs_all_slots` is an Error, since they are not shards of one dataset.
  SourceOptions source{};
  /// Both are sized on the first one's target, so that no growth comes from a change of server.
  TargetOptions target{};
  /// Compares no deadline, of a key or of a hash field.
  bool ignores_deadlines = false;
  /// Takes a key's two deadlines as equal if they are no further apart.
  std::int64_t deadline_tolerance_ms = 0;
  /// If set, the result sums the differences by pattern.
  std::optional<PatternOptions> patterns{};

  /// If set, it gets the keys that differ, by database and name. It is called on the caller's
  /// thread, once both sources have been read whole.
  std::function<void(const KeyDifference& difference)> on_difference{};
  /// If more keys than this differ, it gets only this many: those that grew or shrank most first.
  std::optional<std::uint64_t> top{};
  /// For the live servers among the later sources, in place of `source.live.connection`.
  std::optional<ConnectionOptions> after_connection{};
};

struct DiffResult {
  Reading reading;
  ChangeTally keys;
  std::uint64_t equal_keys = 0;
  /// The function libraries, by name. They are compared only if every key is selected.
  std::vector<LibraryDifference> libraries;
  /// The largest growth or shrinkage first.
  std::vector<PatternChange> patterns;

  bool is_same() const {
    return keys.added + keys.removed + keys.changed == 0 && libraries.empty();
  }
};

/// Each side is one dataset, in any number of shards. No value is kept, but each key takes its name
/// and about 150 bytes of memory. A key that comes twice on one side is an Error of kind `damaged`.
/// Where a side is live, a key that seems to differ is read again from it before it counts.
DiffResult diff(const Sources& before, const Sources& after, const DiffOptions& options = {},
                const Context& context = {});

}  // namespace rdbkit
