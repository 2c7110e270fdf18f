#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "aof/source/data_directory.hpp"
#include "aof/source/open_options.hpp"
#include "libcore/io/file_tree.hpp"

namespace rdbkit::aof {

/// Where one dump or log is. A source has several if it is a directory or an archive of shards.
struct SourceLocation {
  /// The source as it was given, or the shard's path if the source has several.
  std::string name;
  /// Which of the given sources it belongs to.
  std::size_t source = 0;
  std::shared_ptr<const FileTree> tree = files_on_disk();
  FoundSource found;
  bool is_in_archive = false;
  /// What a salvage found wrong with that archive.
  std::optional<LostRange> archive_damage;
  /// See Archive.
  std::vector<Error> archive_doubts;
  /// A pipe stays open once it has been looked at.
  std::unique_ptr<InputFile> pipe;
  /// False for a pipe that has not been looked at yet: see locate_sources().
  bool is_known = true;
  /// What went wrong in looking. It is thrown when this source's turn comes.
  std::optional<Error> failure;
  /// Set for a dump that is in no file, such as a live server's.
  std::function<std::shared_ptr<const Input>()> open_dump;
};

/// Gives the shards of the source at a place among the job's, with their names, or none if that
/// source is a path.
using LocateElsewhere = std::function<std::vector<SourceLocation>(std::size_t source)>;

/// Looks into the directories and archives among `sources`, and keeps their order. It leaves a pipe
/// for later unless it comes first, since its writer may wait until the earlier ones are read.
std::vector<SourceLocation> locate_sources(const Sources& sources, const OpenOptions& options,
                                           const LocateElsewhere& elsewhere = nullptr);

/// The same for a source that must not hold several shards. Throws what goes wrong.
SourceLocation locate_one_source(const std::filesystem::path& given, const OpenOptions& options);

}  // namespace rdbkit::aof
