#pragma once

#include <filesystem>
#include <optional>

#include "libcore/profile/settings.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {

struct FoundSource {
  std::filesystem::path path;
  /// `path` is a manifest, or where the manifest of the parts beside it ought to be.
  bool is_manifest = false;
  /// Set if `appendonly` was given, and a server would not load this from the directory.
  std::optional<Error> ignored_by_server;
};

/// The one dump or log in a log's directory or a server's data directory. Files are judged by their
/// content; the names in `settings` only choose among several of a kind, and `appendonly` between a
/// dump and a log. Throws a usage Error, naming them, if there is no way to choose.
FoundSource find_source_in(const std::filesystem::path& directory, const Profile& server);

/// A manifest beside `file` that lists it as a part to load.
std::optional<std::filesystem::path> manifest_that_lists(const std::filesystem::path& file);

/// Whether a directory holds nothing but manifests and the parts of logs.
bool holds_only_a_log(const std::filesystem::path& directory);

}  // namespace rdbkit::aof
