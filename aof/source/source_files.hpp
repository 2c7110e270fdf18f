#pragma once

#include <filesystem>

#include "aof/log/log_files.hpp"
#include "aof/source/source_options.hpp"

namespace rdbkit::aof {

/// A source's files, open and unread. A dump is a log of one part that has no records.
struct SourceFiles {
  enum class Kind {
    dump,
    /// A large dump in a pipe or compressed, whose aux fields do not call it a preamble. Only
    /// reading all of it would show whether records follow.
    presumed_dump,
    log,
  };

  Kind kind = Kind::log;
  LogFiles files;
};

/// Finds out what `given` holds and opens it, applying the options' rule on parts.
SourceFiles open_source_files(const std::filesystem::path& given, const SourceOptions& options);

}  // namespace rdbkit::aof
