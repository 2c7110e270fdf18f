#pragma once

#include <filesystem>
#include <optional>

#include "libcore/profile/settings.hpp"

namespace rdbkit::aof {

struct FoundSource {
  std::filesystem::path path;
  /// `path` is a manifest, or where the manifest of the parts beside it ought to be.
  bool is_manifest = false;
};

/// The one dump or log in a log's directory or a server's data directory. Files are judged by their
/// content; the names in `settings` only choose among several of a kind. Throws a usage Error,
/// naming them, if there is both a dump and a log or no way to choose.
FoundSource find_source_in(const std::filesystem::path& directory, const Settings& settings);

/// A manifest beside `file` that lists it as a part to load.
std::optional<std::filesystem::path> manifest_that_lists(const std::filesystem::path& file);

/// Whether a directory holds nothing but manifests and the parts of logs.
bool holds_only_a_log(const std::filesystem::path& directory);

}  // namespace rdbkit::aof
