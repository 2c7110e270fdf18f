#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "rdbkit/clock.hpp"
#include "rdbkit/connection.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/key_format.hpp"
#include "rdbkit/value_type.hpp"

/// What every job reads, and how. Later versions add members at the end of these structs, so fill
/// them in by name: `{.keys = {.patterns = {"cart:*"}}}`.
namespace rdbkit {

/// Each is the path of a dump, a log, a log's directory or manifest, a server's data directory, a
/// directory of shards, or a tar or zip archive of one of those; or is "-" for standard input. A
/// file is judged by its content, and may be compressed with zstd, gzip, bzip2, xz or LZ4. Several
/// sources are the shards of one dataset. No job changes a source.
///
/// A source may also be the URL of a live server, as <rdbkit/connection.hpp> describes it. A
/// cluster's masters are then its shards, and a /db in the URL selects that database. Any other
/// name that holds "://" is reserved.
///
/// Write `{"a.rdb", "b.rdb"}` with one pair of braces: with two, C++ takes the names for the two
/// ends of one string.
///
/// A dump is read as a stream. A log is replayed first, which takes the memory of its data.
using Sources = std::vector<std::string>;

/// Which keys a job is about. A key must satisfy one entry of each list that is not empty, and
/// none of `excluded_patterns`. Patterns are globs, as KEYS takes them.
struct KeySelection {
  std::vector<std::uint32_t> databases{};
  std::vector<ValueType> types{};
  std::vector<std::string> patterns{};
  std::vector<std::string> excluded_patterns{};

  bool selects_everything() const {
    return databases.empty() && types.empty() && patterns.empty() && excluded_patterns.empty();
  }
};

/// What a job does about damage. A salvage does not stream: it first copies a dump to a nameless
/// file in $TMPDIR and maps that, so its pages can count as the memory of the process.
enum class SalvageMode : std::uint8_t {
  off,     ///< It throws Error with kind `damaged`.
  resume,  ///< It keeps what parses cleanly on both sides, and reports each LostRange.
  stop,    ///< It keeps only what precedes the first damage, and reports the rest.
};

/// Bytes that a salvage could not use.
struct LostRange {
  std::string file;
  /// Offsets after decompression. `end` is the first byte past the range. The two are equal where
  /// something is missing at that place.
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
  /// One line, safe to print.
  std::string cause;
};

/// Where a record of a log starts.
struct LogOffset {
  /// The name of a part, without its directory. It may be empty if only one part holds records.
  std::string file{};
  std::uint64_t offset = 0;
};

/// Where the replay of a log stops, and which records it leaves out. The earliest stop wins. A cut
/// that does not name exactly what it says here is an Error, and so is any cut in a dump. To
/// check(), either is a fatal Problem.
struct CutPoints {
  /// Stops before the first #TS line whose second reaches this time.
  std::optional<UnixMs> until_time{};
  /// Stops before the record at this place.
  std::optional<LogOffset> until_offset{};
  /// Stops before the one record of this command, such as "flushall".
  std::optional<std::string> until_command{};
  /// Leaves out the one record of each of these commands.
  std::vector<std::string> skip_commands{};
  std::vector<LogOffset> skip_offsets{};
  /// Lets each of `skip_commands` match any number of records above none.
  bool skips_every_match = false;

  bool empty() const {
    return !until_time && !until_offset && !until_command && skip_commands.empty() &&
           skip_offsets.empty();
  }
};

/// How a live server is read.
enum class Via : std::uint8_t {
  /// A snapshot, as a replica gets it. The server forks. What arrives sooner than the job can use
  /// it waits in a nameless file in $TMPDIR.
  sync,
  /// Key by key, with SCAN. That is no snapshot: a key that is added or removed meanwhile may or
  /// may not be seen, and a big key that changes may be a mix of its states.
  scan,
};

/// For sources that are URLs. No job writes to one, or changes its settings.
struct LiveOptions {
  /// If empty: `sync`, or `scan` with a note if the server refuses that.
  std::optional<Via> via{};
  /// Reads each shard from a replica that is in step with its master, where there is one.
  bool prefers_replica = false;
  /// The most bytes to read in a second from each shard under `scan`, or 0 for no limit.
  std::uint64_t rate = 0;
  /// If empty, a restore uses its target's options, and any other job the defaults.
  std::optional<ConnectionOptions> connection{};
};

struct SourceOptions {
  KeySelection keys{};
  SalvageMode salvage = SalvageMode::off;
  CutPoints cuts{};
  /// The server that wrote a log which does not say, named as in TargetOptions.
  std::string written_by{};
  /// Takes a file alone although a manifest beside it lists it as one part of a log. Otherwise a
  /// job that only reads warns of such a file, and one that writes refuses it.
  bool accepts_part = false;
  /// Several sources always get a warning if their cluster slots suggest a missing or repeated
  /// shard. With this, a lone source is judged too, and a job that writes throws DoubtfulShards.
  bool needs_all_slots = false;
  /// Fixes every random choice, such as victims of eviction and the order of a log's keys.
  std::uint64_t seed = 0;
  /// How the strings of JSON Lines are written, in lines that do not say.
  std::optional<KeyFormat> key_format{};
  /// The files or directories to read in each source that is an archive, by their paths inside it.
  /// Several are shards. If empty, an archive must hold one data set.
  std::vector<std::string> members{};
  /// Applies the writes that an active replica of KeyDB got from its peers and logged as RREPLAY.
  /// KeyDB drops them when it loads its log. Without this a job does the same, and warns.
  bool applies_peer_writes = false;
  LiveOptions live{};
};

/// Thrown under `needs_all_slots`, before anything is published or sent. Its kind is `unsupported`.
class DoubtfulShards : public Error {
 public:
  using Error::Error;
};

}  // namespace rdbkit
