#include "libcore/base/output_paths.hpp"

#include <fstream>
#include <system_error>

#include "libcore/base/bytes.hpp"

namespace rdbkit {

bool is_standard_output(const std::filesystem::path& path) {
  return path == "-" || path == "/dev/stdout" || path == "/dev/fd/1";
}

bool is_open_stream(const std::filesystem::path& path) {
  return is_standard_output(path) || path == "/dev/stderr" || path.parent_path() == "/dev/fd";
}

bool will_lie_within(const std::filesystem::path& inner, const std::filesystem::path& outer) {
  const auto resolved = [](const std::filesystem::path& path) {
    std::error_code ignored;
    return (weakly_canonical(absolute(path, ignored), ignored) / "").string();
  };
  return resolved(inner).starts_with(resolved(outer));
}

std::string start_of_file(const std::filesystem::path& path) {
  std::error_code absent;
  if (!std::filesystem::is_regular_file(path, absent)) return {};
  std::string start(64 * kib, '\0');
  std::ifstream file{path, std::ios::binary};
  file.read(start.data(), static_cast<std::streamsize>(start.size()));
  start.resize(static_cast<std::size_t>(file.gcount()));
  return start;
}

bool is_temporary_path(const std::filesystem::path& path) {
  return path.filename().native().starts_with(temporary_prefix);
}

}  // namespace rdbkit
