#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "aof/log/log_files.hpp"
#include "aof/source/open_options.hpp"
#include "aof/source/source_location.hpp"

namespace rdbkit::aof {

/// A source's files, open and unread. A dump is held as a log of one part without records.
struct SourceFiles {
  enum class Kind {
    dump,
    /// A dump that log records may follow, although its aux fields do not call it a preamble.
    /// Either its end could not be seen, because it is large and also piped or compressed. Or
    /// records do follow, and its name says that a server would load it as a dump and ignore them.
    presumed_dump,
    log,
    json_lines,
    command_lines,
  };

  bool is_text() const { return kind == Kind::json_lines || kind == Kind::command_lines; }

  Kind kind = Kind::log;
  LogFiles files;
  /// A directory was given, and `appendonly` makes a server ignore what was found there. A warning
  /// has been given.
  std::optional<Error> ignored_by_server;
  /// Signs that the archive around the files has lost members. Warnings have been given.
  std::vector<Error> archive_doubts;
};

/// Finds out what `location` holds and opens it, applying the options' rule on parts.
SourceFiles open_source_files(SourceLocation location, const OpenOptions& options);
/// The same for a source that has not been located. It must not hold several shards.
SourceFiles open_source_files(const std::filesystem::path& given, const OpenOptions& options);

}  // namespace rdbkit::aof
