#pragma once

#include <filesystem>
#include <optional>

#include "aof/log/log_files.hpp"
#include "aof/source/open_options.hpp"

namespace rdbkit::aof {

/// A source's files, open and unread. A dump is a log of one part that has no records.
struct SourceFiles {
  enum class Kind {
    dump,
    /// A dump whose aux fields do not call it a preamble, but which records may follow: it is
    /// large and in a pipe or compressed, or only its name says that they are to be ignored.
    presumed_dump,
    log,
  };

  Kind kind = Kind::log;
  LogFiles files;
  /// A directory was given, and `appendonly` makes a server ignore what was found there. A warning
  /// has been given.
  std::optional<Error> ignored_by_server;
};

/// Finds out what `given` holds and opens it, applying the options' rule on parts.
SourceFiles open_source_files(const std::filesystem::path& given, const OpenOptions& options);

}  // namespace rdbkit::aof
