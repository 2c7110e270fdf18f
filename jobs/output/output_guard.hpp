#pragma once

#include <filesystem>

#include "libcore/io/output_file.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::jobs {

/// Throws a usage Error if writing `path` would replace a source or a part of one, or if it exists
/// and may not be replaced. Throws a system Error if the result could not be put there. Call it for
/// every output before any long work.
void check_output(const std::filesystem::path& path, const OutputOptions& options,
                  const Sources& sources);

}  // namespace rdbkit::jobs
