#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "aof/source/open_options.hpp"
#include "libcore/io/archive_tree.hpp"

/// Choosing what to read inside an archive.
namespace rdbkit::aof {

/// Whether reading the members that the options choose may need the one at this normal path.
bool is_needed_for_members(std::string_view path, const OpenOptions& options);

/// The files and directories to read, as if the user had named them after unpacking: the chosen
/// members, or else the archive's one data set, however deep it lies. Throws a usage Error, naming
/// them, if there are several.
std::vector<std::filesystem::path> choose_in_archive(const ArchiveTree& archive,
                                                     const OpenOptions& options);

}  // namespace rdbkit::aof
