#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "rdbkit/clock.hpp"
#include "rdbkit/file_system.hpp"
#include "rdbkit/role.hpp"
#include "rdbkit/source.hpp"
#include "rdbkit/target.hpp"

/// What the jobs that only read have in common. Later versions add members at the end of these
/// structs, and values to their enums.
///
/// Each such job throws Cancelled, or Error: kind `usage` for options that contradict each other,
/// `damaged` for a broken source, `unsupported` or `limit` for one that rdbkit cannot read, and
/// `system` if a file cannot be read. If several sources fail, the Error is that of the first.
namespace rdbkit {

/// For a job that has no options of its own.
struct ReadingOptions {
  SourceOptions source{};
  TargetOptions target{};
};

/// One source, and what the options meant for it.
struct SourceFacts {
  enum class Kind : std::uint8_t {
    dump,
    log,
    json_lines,     ///< What export_keys() writes.
    command_lines,  ///< Text with one command on each line.
  };
  enum class Checksum : std::uint8_t {
    absent,    ///< The format has none.
    disabled,  ///< It was written under `rdbchecksum no`.
    verified,
    damaged,  ///< A salvage skipped some bytes.
  };

  /// The path of its file, not escaped, or "standard input".
  std::string name;
  Kind kind = Kind::dump;
  /// The header of the dump or of a log's base, such as "REDIS0011". Empty if there is none.
  std::string format;
  /// "none", or a name such as "zstd" or "gzip".
  std::string compression;
  /// Its size on disk. For a pipe, the bytes that came out of it after decompression.
  std::uint64_t file_bytes = 0;
  Checksum checksum = Checksum::absent;
  /// When the data was current: a dump's own record of that, or a log's last timestamp.
  std::optional<UnixMs> saved_at;
  /// When the file last changed. Empty for a pipe.
  std::optional<UnixMs> modified;
  /// Empty if the source names no server that rdbkit knows.
  std::optional<ServerName> writer;
  /// The version that it names, not escaped, also if that is no known server's.
  std::optional<std::string> claimed_version;

  /// The server on which its keys were estimated, and whether as a cluster node.
  ServerName target;
  bool is_sized_for_cluster = false;
  /// The time that decided what has expired.
  UnixMs now = 0;

  /// Keys that the job did not see: those that the KeySelection left out, and those that had
  /// expired while the role was that of a master.
  std::uint64_t filtered_keys = 0;
  std::uint64_t dropped_expired_keys = 0;
  /// What a salvage had to skip.
  std::vector<LostRange> damage;
};

/// What a job has read.
struct Reading {
  /// One for each shard, in the order given. Later versions may find several shards in one source.
  std::vector<SourceFacts> sources;
  Role role = Role::replica;
  /// The cluster slots suggest a missing or repeated shard. The Context has been warned.
  bool has_doubtful_shards = false;
  /// What a file about these sources should get, so as to be no more readable than they.
  FileAccess access;

  /// Whether a salvage met damage, so that keys may be missing from the result.
  bool was_salvaged() const;
};

}  // namespace rdbkit
