#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "libcore/base/diagnostics.hpp"
#include "libcore/io/archive_tree.hpp"
#include "libcore/io/input_file.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit {

/// Whether the content of `file` is a tar or zip archive. Consumes nothing.
bool holds_an_archive(InputFile& file);

/// For a salvage: whether it looks like a tar archive that has lost its first header. It searches
/// all of an input with random access, which it consumes, and only the start of any other.
bool holds_a_headless_tar(InputFile& file);

struct ArchiveOptions {
  InputOptions reading;
  /// Whether the caller will look at a member, given its normal path. The others are not unpacked,
  /// unless a link may lead to them, and what is wrong with them is no error. Empty means all.
  std::function<bool(std::string_view path)> is_needed;
  Diagnostics diagnostics;
};

struct Archive {
  std::shared_ptr<const ArchiveTree> files;
  /// Damage that a salvage met, and that may have cost or changed any member.
  std::optional<LostRange> damage;
  /// What may be padding or damage. A warning has been given of each.
  std::vector<Error> doubts;
};

/// Goes through the whole archive, once one of the two tests above has found it in `file`.
///
/// The members of a tar file that is not compressed are later read in place. All others are copied
/// into one nameless temporary file, because a log's parts may come before its manifest, and only
/// the archive's end shows whether it holds a second data set.
Archive open_archive(InputFile& file, const ArchiveOptions& options);

}  // namespace rdbkit
