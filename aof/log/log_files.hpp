#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/io/file_tree.hpp"
#include "libcore/io/input_file.hpp"
#include "rdbkit/log_layout.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::aof {

/// One file of a log.
struct LogPart {
  std::filesystem::path path;
  /// The name without the directory, by which users and manifests refer to it.
  std::string name;
  /// It is a base that a rewrite wrote. So it holds the data of one moment, not a series of
  /// changes.
  bool is_snapshot = false;
  /// A server may load it as its dump, and then ignores whatever follows that.
  bool may_be_a_plain_dump = false;
  /// Only under a salvage.
  bool is_missing = false;
  /// Null if it is missing, was too far down a long list to be opened in advance, or has been read.
  std::unique_ptr<InputFile> file;
};

/// A log's files as they were at one moment. It does not matter if a server then appends to them or
/// deletes them.
struct LogFiles {
  Layout layout = Layout::single;
  /// The writer's `appendfilename`, or empty if nothing tells it.
  std::string name;
  /// Of the single file, or of the manifest with the size and permissions of all the parts.
  FileFacts facts;
  /// In the order in which they load.
  std::vector<LogPart> parts;
  /// Faults for which a server would refuse the manifest, although its meaning is clear.
  std::vector<Error> blemishes;
  /// The damage that a salvage found in the manifest.
  std::vector<LostRange> lost;
  /// Where to open the parts that are not yet open.
  std::shared_ptr<const FileTree> tree = files_on_disk();
};

struct ManifestOptions {
  SalvageMode salvage = SalvageMode::off;
  Diagnostics diagnostics;
  /// How the parts are read.
  InputOptions parts;
  /// The manifest, if the caller has opened it already. It must have random access.
  std::shared_ptr<const Input> opened;
  std::shared_ptr<const FileTree> tree = files_on_disk();
};

/// Opens the parts that a manifest lists. If the manifest is damaged or absent, a salvage finds
/// the parts by the names of the files in its directory.
LogFiles open_multi_part_log(const std::filesystem::path& manifest, const ManifestOptions& options);

LogFiles single_file_log(const std::filesystem::path& path, std::unique_ptr<InputFile> file);

/// The directory that holds `file`: "." for a bare name.
std::filesystem::path directory_of(const std::filesystem::path& file);

}  // namespace rdbkit::aof
