#pragma once

#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "libcore/base/diagnostics.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/io/input_file.hpp"
#include "libcore/profile/server.hpp"
#include "rdbkit/config.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::aof {

/// What to do with a file that is only one part of a log, as a manifest beside it shows.
enum class PartRule { refuse, warn, accept };

struct OpenOptions {
  /// The writer's settings: file names, `rename-command`, encoding limits and the like.
  Config config;
  /// Overrides what a log's base says about its writer.
  std::optional<Server> written_by;
  /// The time at which a log is replayed. Relative TTLs count from it, and Redis overlooks the
  /// fields whose deadline precedes it. If empty, it follows the log's own timestamps.
  std::optional<UnixMs> now;
  /// Replay each record even if its hash field has expired. Set it when deadlines are about to be
  /// edited, because the field may then live on.
  bool sees_past_fields = false;
  /// See SourceOptions.
  bool applies_peer_writes = false;
  SalvageMode salvage = SalvageMode::off;
  /// See ReplayRules. The data is then good only for counting.
  bool passes_over_unrunnable = false;
  /// The job writes nothing. So it is only a warning if the log does not name its writer, and a
  /// detail of a stream depends on which server that was.
  bool is_audit = false;
  /// Garbage that starts less than this many bytes before a log's end is dropped like a torn tail.
  std::uint64_t corrupt_tail_limit = 0;
  PartRule parts = PartRule::refuse;
  /// A source without log records is an Error unless this is empty.
  CutPoints cuts;
  /// For JSON Lines that do not name theirs.
  std::optional<KeyFormat> key_format;
  /// What to read in an archive: see SourceOptions.
  std::vector<std::string> members;
  /// Decides the order of a replayed log's keys.
  std::uint64_t seed = 0;
  /// The process is about to end, so a replayed log's keys are not worth freeing.
  bool abandon_memory = false;
  Diagnostics diagnostics;
  /// Either may be null.
  ProgressMeter* progress = nullptr;
  Executor* executor = nullptr;

  /// How each of the source's files is read.
  InputOptions for_files() const {
    return {.reading = {.executor = executor,
                        .stop = progress != nullptr ? progress->stop_token() : std::stop_token{}},
            .progress = progress,
            .on_damage = salvage == SalvageMode::off ? OnDamage::fail : OnDamage::salvage};
  }
};

}  // namespace rdbkit::aof
