#pragma once

#include <filesystem>

namespace rdbkit {

/// Follows links, so that replacing a destination keeps a link to it, and drops a final slash.
std::filesystem::path real_destination(const std::filesystem::path& path);

/// Throws a system Error if a finished file or directory could not be renamed to `path`, as far as
/// that can be known beforehand. `path` need not exist.
void check_can_publish(const std::filesystem::path& path);

}  // namespace rdbkit
