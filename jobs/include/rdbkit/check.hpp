#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "rdbkit/context.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/reading.hpp"
#include "rdbkit/severity.hpp"

/// Whether a server would start on a source: what `rdb-inspect check` finds. Later versions add
/// members at the end of these structs.
namespace rdbkit {

/// Something wrong with a source.
struct Problem {
  Severity severity = Severity::fatal;
  /// A fixed word, such as "duplicate-key". docs/check.md lists them.
  std::string kind;
  /// Says where it is, why, and what to do.
  Error error;
  /// The database of its key, if it has one.
  std::optional<std::uint32_t> db;
};

/// The verdict on one source. The target starts on it if `fatal` and `unjudged` are both 0.
struct SourceVerdict {
  /// Of each kind and severity, `problems` holds no more than this many.
  static constexpr std::uint64_t problems_per_kind = 100;

  /// The path that led to it, which may be a directory, or "standard input".
  std::string name;
  /// False if it could not even be recognised. Its SourceFacts then hold only that name.
  bool was_opened = false;
  /// False if damage ended the check early, so that `keys` and `modules_needed` may lack some.
  bool was_read_whole = false;

  /// The numbers of problems, kept or not.
  std::uint64_t fatal = 0;
  std::uint64_t unjudged = 0;
  std::uint64_t warnings = 0;
  /// In the order in which they were found.
  std::vector<Problem> problems;

  /// The selected keys that the server ends up with, before any expires.
  std::uint64_t keys = 0;
  /// Only for a log.
  std::optional<std::uint64_t> commands;
  /// The data types and metadata classes without whose modules the target refuses it, sorted.
  std::vector<std::string> modules_needed;
  /// The raw names of the search indexes that it defines, sorted.
  std::vector<std::string> search_indexes;
};

struct CheckResult {
  Reading reading;
  /// In the order of Reading::sources.
  std::vector<SourceVerdict> verdicts;
};

/// Reads every value, and replays every command. Bad input becomes a Problem, so it throws only
/// Cancelled, and Errors of the kinds `usage` and `system`. Each key of a dump takes some 32 bytes
/// of memory.
CheckResult check(const Sources& sources, const ReadingOptions& options = {},
                  const Context& context = {});

}  // namespace rdbkit
