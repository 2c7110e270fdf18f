#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "jobs/convert/outcome.hpp"
#include "jobs/convert/ttl_editor.hpp"
#include "libcore/base/diagnostics.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/base/progress_meter.hpp"
#include "libcore/flow/key_filter.hpp"
#include "libcore/flow/removal_listener.hpp"
#include "libcore/profile/family_modules.hpp"
#include "rdb/format/writer.hpp"
#include "rdbkit/config.hpp"
#include "rdbkit/convert.hpp"
#include "rdbkit/role.hpp"

namespace rdbkit::jobs {

/// Called once, when the target is known and before the first key. Returns where the keys go.
using OpenOutput = std::function<KeySink&(const Profile& target)>;

/// All that happens to a dataset between its sources and an output, in the order of these fields.
struct Conversion {
  /// Sees the sources' own database numbers.
  KeySelection selection;
  /// Module type names, or "all".
  std::vector<std::string> dropped_modules;
  TtlEdits ttl;
  Role role = Role::master;
  UnixMs now = 0;
  std::map<std::uint32_t, std::uint32_t> db_map;
  /// If empty: the sources' writer; for logs that name none, AnyWriter; and failing that, the
  /// oldest server that can hold the result.
  std::optional<Server> target;
  /// If the target is chosen as the oldest server that can hold the result, it must also have
  /// multi-part logs. A source that is such a log has the same effect.
  bool needs_multi_part_log = false;
  /// The output is a cluster, or the dumps for one.
  bool is_for_cluster = false;
  /// The pipeline only judges and counts the data of a log that is copied as it is.
  bool is_for_a_copy = false;
  /// Says whether a live target may have a module, which the target then judges for itself.
  std::function<bool(const FamilyModule&)> may_have_module;
  std::vector<LossKind> allowed_losses;
  OnConflict on_conflict = OnConflict::error;
  /// Applies that rule within a lone source too, at the cost of remembering every key.
  bool suspects_duplicates = false;
  /// By the `maxmemory` and `maxmemory-policy` of `config`.
  bool evict = false;

  Config config;
  std::uint64_t seed = 0;

  /// Judges the slots of a lone source too, and throws DoubtfulShards after the warning.
  bool needs_all_slots = false;

  Diagnostics diagnostics;
  /// Asked between keys whether to stop. May be null.
  const ProgressMeter* progress = nullptr;
  /// Compresses, and reads back data that waits in a Spool. May be null.
  Executor* executor = nullptr;
  /// Hears of each allowed loss; the account keeps only the first few.
  std::function<void(const Loss&)> on_loss;
  /// Hears what expiry and eviction removed. Expired keys have their source's database number.
  RemovalListener* removals = nullptr;
  /// For the keys that only commands can carry to AnyWriter. It is called after the main output has
  /// been opened, and only if there are such keys. If it is not set, they are an Error.
  OpenOutput open_commands;
  /// The caller writes the Outcome's `carried` keys. Otherwise such a key is an Error.
  bool takes_carried_keys = false;
};

/// Drains `sources`, the shards of one dataset, through `conversion` into an output, which the
/// caller then finishes. The output gets each key and function library once, and only what the
/// target can hold. After an Error, such as for a loss that is not allowed, discard the output.
///
/// It streams, unless a decision needs all the keys first: eviction, conflicts settled by `last` or
/// `owner`, and an unknown target. Then the data waits in a Spool, as a compressed dump.
Outcome run_pipeline(std::span<KeySource* const> sources, const Conversion& conversion,
                     const OpenOutput& open_output);

/// The options for a dump that holds the result: its `ctime`, and the target's settings.
rdb::WriterOptions writer_options(std::span<KeySource* const> sources, const Conversion& conversion,
                                  const Profile& target);

}  // namespace rdbkit::jobs
