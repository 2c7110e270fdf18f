#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/context.hpp"
#include "rdbkit/source.hpp"
#include "rdbkit/target.hpp"

/// The records of a log, without running them: what `rdb-inspect log` lists. Later versions add
/// members at the end of these structs.
namespace rdbkit {

/// Its views last for the call only.
struct LogRecord {
  /// The name of its part, and where it starts there: together, its LogOffset.
  std::string_view file;
  std::uint64_t offset = 0;
  /// That of the last #TS line before it.
  std::optional<UnixMs> time;
  std::uint32_t db = 0;
  /// The command's name as the log spells it, and then its arguments. Never empty.
  std::span<const std::string_view> words;
  /// Empty if it has no key, or if rdbkit does not know the command.
  std::optional<std::string_view> first_key;
};

struct LogRecordOptions {
  /// A record is selected by name if any of its keys is. Its type is the one that its command works
  /// on, so a command for any type, such as DEL, passes every choice of types.
  SourceOptions source{};
  /// Only its config counts, for the names of files and of renamed commands.
  TargetOptions target{};
  /// If not empty, only the records of these commands, in any case.
  std::vector<std::string> commands{};
};

struct LogRecordResult {
  /// Those that a server would run under the cut points, and those of them that were selected.
  std::uint64_t records = 0;
  std::uint64_t selected_records = 0;
  /// The keys of the dumps that the logs start from, which are skipped.
  std::uint64_t keys_in_bases = 0;
  /// Both as in a Reading.
  std::vector<LostRange> damage;
  bool has_doubtful_shards = false;
};

/// Calls `visit` on the caller's thread for each selected record, in order. If the job throws for
/// damage, `visit` has had the records before it. A dump is an Error of kind `unsupported`. Memory
/// grows only with the longest transaction.
LogRecordResult read_log(const Sources& sources,
                         const std::function<void(const LogRecord& record)>& visit,
                         const LogRecordOptions& options = {}, const Context& context = {});

}  // namespace rdbkit
