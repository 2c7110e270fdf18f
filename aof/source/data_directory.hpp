#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "aof/source/open_options.hpp"
#include "libcore/io/file_tree.hpp"
#include "libcore/profile/settings.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {

struct FoundSource {
  std::filesystem::path path;
  /// `path` is a manifest, or where the manifest of the parts beside it ought to be.
  bool is_manifest = false;
  /// Set if `appendonly` was given, and a server would not load this from the directory.
  std::optional<Error> ignored_by_server;
  /// Set if shards lie beside it, and are not read.
  std::optional<Error> passed_over;
};

/// How the user can name a file, which the advice of an Error must know.
enum class Naming { by_path, by_member };

/// The server whose names for its files apply.
inline Profile writer_profile(const OpenOptions& options) {
  return {options.written_by.value_or(newest_redis()), options.config};
}

/// The one dump or log in a log's directory or a server's data directory, or the shards that a
/// cluster backup or a split wrote. Shards are known by their names, and other files by their
/// content; the names in the settings only choose among several of a kind, and `appendonly` between
/// a dump and a log. Throws a usage Error, naming them, if there is no way to choose.
std::vector<FoundSource> find_sources_in(const FileTree& tree,
                                         const std::filesystem::path& directory,
                                         const Profile& server, Naming naming);

/// Whether a dump or a log lies in this very directory, or in the `appenddirname` below it.
bool holds_data(const FileTree& tree, const std::filesystem::path& directory,
                const Settings& settings);

/// Whether a manifest or the parts of a log lie in it.
bool is_log_directory(const FileTree& tree, const std::filesystem::path& directory);

/// Whether this is the name of an unfinished output, or of the attributes that macOS adds to a
/// copy.
bool is_never_data(const std::string& name);

/// A manifest beside `file` that lists it as a part to load.
std::optional<std::filesystem::path> manifest_that_lists(const FileTree& tree,
                                                         const std::filesystem::path& file);

/// Whether a directory on the disk holds nothing but manifests and the parts of logs.
bool holds_only_a_log(const std::filesystem::path& directory);

/// The two ways out when several dumps are found.
Phrase one_or_all_as_shards(Naming naming);

/// What `describe` says of the first few items, with commas between.
template <class Item, class Describe>
std::string list_briefly(const std::vector<Item>& items, Describe describe) {
  constexpr std::size_t most_listed = 12;
  std::string text;
  for (std::size_t i = 0; i < items.size() && i < most_listed; ++i) {
    text += (i == 0 ? "" : ", ") + describe(items[i]);
  }
  if (items.size() <= most_listed) return text;
  return text + " and " + std::to_string(items.size() - most_listed) + " more";
}

}  // namespace rdbkit::aof
