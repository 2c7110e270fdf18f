#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/io/input_file.hpp"
#include "rdbkit/log_layout.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::aof {

/// One file of a log.
struct LogPart {
  std::filesystem::path path;
  /// The name without the directory, by which users and manifests refer to it.
  std::string name;
  /// A rewrite wrote it, so it holds a state, not a history.
  bool is_snapshot = false;
  /// A server may load it as its dump, and then ignores whatever follows that.
  bool may_be_a_plain_dump = false;
  /// Only under a salvage.
  bool is_missing = false;
  /// Null if it is missing, was too far down a long list to be opened in advance, or has been read.
  std::unique_ptr<InputFile> file;
};

/// A log's files, opened at one moment: a server may go on to append to them or to delete them.
struct LogFiles {
  Layout layout = Layout::single;
  /// The writer's `appendfilename`, or empty if nothing tells it.
  std::string name;
  /// Of the single file, or of the manifest with the size and permissions of all the parts.
  FileFacts facts;
  /// In the order in which they load.
  std::vector<LogPart> parts;
  /// What a server would refuse in the manifest, though its meaning is plain.
  std::vector<Error> blemishes;
  /// The damage that a salvage found in the manifest.
  std::vector<LostRange> lost;
};

struct ManifestOptions {
  SalvageMode salvage = SalvageMode::off;
  Diagnostics diagnostics;
  /// How the parts are read.
  InputOptions parts;
};

/// Opens the parts that a manifest lists. A salvage makes up for a damaged or absent manifest from
/// the names of the files beside it.
LogFiles open_multi_part_log(const std::filesystem::path& manifest, const ManifestOptions& options);

LogFiles single_file_log(const std::filesystem::path& path, std::unique_ptr<InputFile> file);

/// The directory that holds `file`: "." for a bare name.
std::filesystem::path directory_of(const std::filesystem::path& file);

/// The names in a directory, sorted. Throws a system Error if it cannot be listed.
std::vector<std::string> list_directory(const std::filesystem::path& directory);

}  // namespace rdbkit::aof
