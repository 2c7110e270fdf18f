#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "aof/replay/log_listener.hpp"
#include "aof/source/open_options.hpp"

namespace rdbkit::aof {

struct WalkReport {
  /// Commands given to the listener.
  std::uint64_t commands = 0;
  /// Commands that the cut points skipped.
  std::uint64_t commands_left_out = 0;
  /// Bytes read, after decompression.
  std::uint64_t bytes = 0;
  std::optional<UnixMs> last_time;
  /// The log ends inside a record or a transaction, which was dropped with a warning.
  std::optional<Error> torn_tail;
  std::uint64_t torn_bytes = 0;
  /// The tail is garbage, not a record cut short, and `corrupt_tail_limit` let it go.
  bool is_tail_corrupt = false;
  /// Records seem to follow the torn one, so its length may be damaged, not its end missing.
  bool tail_holds_records = false;
  /// What was passed over after a dump.
  std::optional<TrailingBytes> trailing;
  /// What a salvage skipped. Under one, a torn tail is listed here too.
  std::vector<LostRange> lost;
};

/// Reads a log as a server does, part by part, and gives `listener` what it would run.
/// Applies the options' cuts and salvage mode. Consumes the files of `log`.
WalkReport walk_log(LogFiles& log, const OpenOptions& options, LogListener& listener);

/// How many databases a log may use: `databases` if it was given. If not, the writer had at least
/// as many as its log selects, so any number.
std::uint64_t databases_of_writer(const Config& config);

}  // namespace rdbkit::aof
