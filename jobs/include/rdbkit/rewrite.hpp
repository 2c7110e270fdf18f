#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "rdbkit/account.hpp"
#include "rdbkit/context.hpp"
#include "rdbkit/edits.hpp"
#include "rdbkit/log_layout.hpp"
#include "rdbkit/source.hpp"
#include "rdbkit/target.hpp"

/// Writing logs: what aof-rewrite does. Later versions add members at the end of these structs.
namespace rdbkit {

struct RewriteOptions {
  SourceOptions source{};
  TargetOptions target{};
  Edits edits{};
  /// Empty means the source's layout or, for a dump, a directory. It is one file in any case if the
  /// target knows no other, or if the output is compressed or piped.
  std::optional<aof::Layout> layout{};
  /// Empty means a dump. Under `keeps_history` the base stays as it is.
  std::optional<aof::BaseForm> base{};
  /// Copies the records instead of compacting them, and appends a deletion for each key that has
  /// expired or was evicted. It takes no KeySelection, and no edit that would change a record.
  bool keeps_history = false;
  /// If not empty, those deletions also go to this file, as a master would send them to a replica.
  std::filesystem::path deletions_file{};
  /// Both as in ConvertOptions. A directory is replaced only if it holds nothing but a log.
  bool evict = false;
  bool replace = false;
};

struct RewriteResult {
  Account account;

  aof::Layout layout = aof::Layout::multi_part;
  /// The settings of those names under which the target finds the new log.
  std::string appendfilename;
  std::string appenddirname;
  /// The target has multi-part logs, so it ignores a single file while `appenddirname` holds one.
  bool target_prefers_directory = false;

  /// The commands that the cut points kept. The next three are among them.
  std::uint64_t records = 0;
  /// They failed and were skipped, as on a server.
  std::uint64_t records_failed = 0;
  /// Copied under `keeps_history` without being run, such as modules' commands. The counts of keys
  /// in the account may then be off.
  std::uint64_t records_not_replayed = 0;
  /// Left out by a salvage, because they cannot be run.
  std::uint64_t records_lost = 0;
  /// Left out by the cut points, or with a transaction that never ended.
  std::uint64_t records_left_out = 0;
  /// The deletion records. Empty if none were asked for, or if they could not be known.
  std::optional<std::uint64_t> deletions;

  /// Without compression.
  std::uint64_t bytes_read = 0;
  std::uint64_t bytes_written = 0;
  /// The size of an unfinished record or transaction at the source's end, which was dropped.
  std::uint64_t bytes_torn = 0;

  /// Those of `records` that are commands of known modules, which a compaction does not run.
  std::uint64_t module_records = 0;
  /// The keys in the output that such commands wrote, and the commands that it has for them.
  std::uint64_t keys_carried = 0;
  std::uint64_t records_carried = 0;
};

/// Replays a source, of which there must be one so far, and writes the shortest log that
/// holds the same data. `output` is a directory or a file, by the layout. Its name, its safety and
/// what is thrown are as for convert(). If `deletions_file` cannot be put in place, the log may
/// already be. Memory grows with a log's live data, and also with a dump that is compressed or
/// piped.
RewriteResult rewrite_log(const Sources& sources, const std::filesystem::path& output,
                          const RewriteOptions& options = {}, const Context& context = {});

}  // namespace rdbkit
