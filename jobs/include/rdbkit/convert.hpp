#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "rdbkit/account.hpp"
#include "rdbkit/context.hpp"
#include "rdbkit/edits.hpp"
#include "rdbkit/source.hpp"
#include "rdbkit/target.hpp"

/// Writing dumps: what rdb-convert does. Later versions add members at the end of these structs.
namespace rdbkit {

/// Which copy stays when two sources, or two databases mapped onto one, hold the same key.
enum class OnConflict : std::uint8_t {
  error,  ///< The job stops with an Error of kind `unsupported`.
  first,
  last,
  owner,  ///< That of the source which holds most of the other keys of its cluster slot.
};

struct ConvertOptions {
  SourceOptions source{};
  TargetOptions target{};
  Edits edits{};
  /// Empty means `error`. Any value also finds the keys that a lone source holds twice, which takes
  /// some 32 bytes of memory for each key.
  std::optional<OnConflict> on_conflict{};
  /// Evicts by the target's `maxmemory-policy` until the data fits its `maxmemory`. It needs that
  /// setting, and the role of a master.
  bool evict = false;
  /// Replaces an output that exists. A source is never replaced.
  bool replace = false;
};

/// Merges the sources into one dump that the target loads. The endings .zst, .gz, .bz2, .xz and
/// .lz4 of `output` compress it. "-" is standard output; it, a named pipe and a device are written
/// directly. A pipe whose reader has gone raises SIGPIPE, or is an Error of kind `system` if the
/// program ignores that signal.
///
/// Any other output appears whole and durably, or not at all. If the job throws, nothing has
/// changed at `output`, unless only the last step failed, the sync of its directory: then it is in
/// place.
///
/// Keys of a dump stream through. Under `evict`, OnConflict::last or ::owner, or while the target
/// is unknown, they wait in a nameless file in $TMPDIR.
///
/// Throws Cancelled, or Error: kind `usage` for options that contradict each other or an output
/// that must not be replaced, `damaged` for a broken source, `unsupported` for what the target
/// cannot hold, and `system` if a file cannot be read or written.
Account convert(const Sources& sources, const std::filesystem::path& output,
                const ConvertOptions& options = {}, const Context& context = {});

/// Give exactly one of `shard_count` and `node_list`.
struct SplitOptions {
  /// The most masters that a cluster is designed for. Each dump takes an open file.
  static constexpr std::uint32_t most_shards = 1000;

  /// From 1 to `most_shards` dumps, for the slot ranges that `redis-cli --cluster create` would
  /// assign.
  std::uint32_t shard_count = 0;
  /// A nodes.conf, or the saved output of CLUSTER NODES: one dump for each of its masters.
  std::filesystem::path node_list{};
  /// `evict` applies to all the shards together.
  ConvertOptions conversion{};
};

struct SplitResult {
  struct File {
    /// Within the directory.
    std::string name;
    std::uint64_t keys = 0;
    std::uint32_t slots = 0;
  };

  Account account;
  /// In the order of their first slots.
  std::vector<File> files;
};

/// Like convert(), but writes a directory with one dump for each master of a cluster. It appears
/// whole or not at all. Under `replace`, an existing one must hold nothing but an earlier split.
SplitResult split(const Sources& sources, const std::filesystem::path& directory,
                  const SplitOptions& options, const Context& context = {});

}  // namespace rdbkit
