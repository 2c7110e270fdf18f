#pragma once

#include <filesystem>

#include "rdbkit/config.hpp"

namespace rdbkit::aof {

enum class LoadedAs {
  dump,         ///< Its name is the `dbfilename`.
  likely_dump,  ///< Its name ends in .rdb, but records after the dump make it a log all the same.
  log,
  unknown,
};

/// How a server would load a file, to judge by its name without any ending of a compression.
/// Bytes after a dump are harmless in the one case and fatal in the other, and content cannot tell.
LoadedAs loaded_as(const std::filesystem::path& file, const Config& config);

}  // namespace rdbkit::aof
