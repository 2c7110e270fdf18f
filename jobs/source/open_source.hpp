#pragma once

#include <filesystem>
#include <memory>

#include "aof/source/open_options.hpp"
#include "aof/source/source_files.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

/// The keys of a dump, or of a log in any layout.
///
/// A dump streams when it is drained. A log is replayed here and now, so that its info is complete
/// from the start: `kind` is SourceKind::log, `saved_at` is the last timestamp replayed, and
/// identify_writer() gives the writer if it is known. It can be drained any number
/// of times, a dump only once. After draining, a non-empty `lost` means that
/// a salvage met damage.
std::unique_ptr<KeySource> open_source(aof::SourceFiles source, const aof::OpenOptions& options);

/// The same for whatever one dump or log `path` holds, judged by its content.
inline std::unique_ptr<KeySource> open_source(const std::filesystem::path& path,
                                              const aof::OpenOptions& options) {
  return open_source(aof::open_source_files(path, options), options);
}

}  // namespace rdbkit::jobs
