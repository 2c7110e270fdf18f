#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "rdbkit/big_keys.hpp"
#include "rdbkit/context.hpp"
#include "rdbkit/expiry.hpp"
#include "rdbkit/key_format.hpp"
#include "rdbkit/patterns.hpp"
#include "rdbkit/reading.hpp"

/// Sums over all keys, in one pass: what `rdb-inspect summary`, `prefixes`, `expiry` and `report`
/// show. Later versions add members at the end of these structs.
namespace rdbkit {

/// The totals are always counted. Each further answer costs time, so it must be asked for.
struct AuditOptions {
  SourceOptions source{};
  TargetOptions target{};
  BigKeyRule big_key_rule{};
  /// How many to keep of the big keys that block for longest.
  std::uint64_t top = 0;
  bool estimates_memory = false;
  bool counts_slots = false;
  /// Write `PatternOptions{}` for the defaults, since a bare `{}` means none. So too for `expiry`.
  std::optional<PatternOptions> patterns{};
  /// With `patterns`: how many nodes of the tree of prefixes to keep.
  std::size_t prefix_nodes = 0;
  std::optional<ExpiryOptions> expiry{};
  /// How keys are written in the advice.
  KeyFormat key_format = KeyFormat::escaped;
};

/// The keys of one type in one database.
struct DatabaseTotal {
  std::uint32_t db = 0;
  ValueType type = ValueType::string;
  KeyTally tally;
};

struct MemoryEstimate {
  struct OnServer {
    ServerName server;
    std::uint64_t used_memory = 0;
  };
  struct OfSource {
    std::uint64_t used_memory = 0;
    std::optional<std::uint64_t> saved_used_memory;
  };

  /// By how much loading the keys raises the target's used_memory, summed over the sources.
  std::uint64_t used_memory = 0;
  /// The whole used_memory that the writers recorded. Empty unless every source is a dump that has
  /// that record.
  std::optional<std::uint64_t> saved_used_memory;
  /// If the two should be close and are not: by how much they differ, and the likely causes.
  Phrase explanation;
  /// In the order of tested_servers(), each under the target's settings.
  std::vector<OnServer> by_server;
  /// In the order of Reading::sources.
  std::vector<OfSource> by_source;
};

struct SlotTotal {
  std::uint32_t slot = 0;
  std::uint64_t keys = 0;
  std::uint64_t bytes = 0;
};

struct PatternTotal {
  /// Any bytes.
  std::string pattern;
  KeyTally tally;
  /// Both 0 unless there were too many prefixes to count each from the start. Then up to this much
  /// more belongs to the pattern, and was counted under a wider one.
  std::uint64_t keys_error = 0;
  std::uint64_t bytes_error = 0;
};

/// A node of the tree of prefixes, with all the keys below it.
struct PrefixTotal {
  /// What it adds to its parent's prefix, such as "user:" or "*:". Empty for the root.
  std::string label;
  /// The parent's position in Audit::prefixes. The root is the first, and its own parent.
  std::size_t parent = 0;
  KeyTally tally;
  /// As in PatternTotal. It applies to the nodes below as well, on top of their own.
  std::uint64_t bytes_error = 0;
};

struct Audit {
  Reading reading;
  KeyTally all;
  /// Those of them whose deadline has passed.
  KeyTally expired;
  /// Those of them that UNLINK would free in the background.
  std::uint64_t lazy_free_keys = 0;
  /// Ordered by database, then by type.
  std::vector<DatabaseTotal> by_database;
  /// By the name of a module's data type, such as "ReJSON-RL".
  std::map<std::string, KeyTally> by_module;
  /// In the order of Reading::sources.
  std::vector<KeyTally> by_source;
  /// What to do about the big keys and, if it was asked for, about expiry. A paragraph each.
  std::vector<Phrase> advice;

  // The rest stays empty unless it was asked for.

  /// Worst first.
  std::vector<BigKey> worst_keys;
  std::optional<MemoryEstimate> memory;
  /// The cluster slots that hold keys, largest first.
  std::optional<std::vector<SlotTotal>> slots;
  /// Largest first. Each key is counted under exactly one.
  std::vector<PatternTotal> patterns;
  /// The largest nodes, each after its parent.
  std::vector<PrefixTotal> prefixes;
  std::optional<ExpiryForecast> expiry;
};

/// Several sources are read side by side. Memory does not grow with a dump, and the result does not
/// depend on the number of threads.
Audit audit(const Sources& sources, const AuditOptions& options = {}, const Context& context = {});

}  // namespace rdbkit
