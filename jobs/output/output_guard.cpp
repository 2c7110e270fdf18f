#include "jobs/output/output_guard.hpp"

#include <string>
#include <system_error>

#include "aof/log/manifest.hpp"
#include "libcore/base/output_paths.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/io/destination.hpp"
#include "libcore/io/input_file.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

namespace fs = std::filesystem;

/// Whether `inner` is `outer` or lies below it, by whatever names and links.
bool lies_within(const fs::path& inner, const fs::path& outer) {
  std::error_code absent;
  for (fs::path at = fs::canonical(inner, absent); at.has_relative_path(); at = at.parent_path()) {
    if (fs::equivalent(at, outer, absent)) return true;
  }
  return false;
}

bool overlap(const fs::path& one, const fs::path& other) {
  return lies_within(one, other) || lies_within(other, one);
}

bool is_listed_by_manifest(const fs::path& output, const fs::path& source) {
  std::error_code absent;
  if (!fs::is_regular_file(source, absent)) return false;
  if (source.extension() != aof::manifest_suffix &&
      !aof::looks_like_manifest(start_of_file(source))) {
    return false;
  }
  const std::string manifest = read_text_file(source);
  for (const auto& entry : fs::directory_iterator{fs::absolute(source).parent_path(), absent}) {
    const bool is_listed = manifest.find(entry.path().filename().string()) != std::string::npos;
    if (is_listed && !entry.is_directory(absent) && overlap(output, entry.path())) return true;
  }
  return false;
}

/// A dump, a log's directory or one of its parts may be a link to another volume.
bool is_linked_from(const fs::path& output, const fs::path& directory, int levels) {
  std::error_code absent;
  for (const auto& entry : fs::directory_iterator{directory, absent}) {
    if (entry.is_symlink(absent) && overlap(output, entry.path())) return true;
    if (levels > 1 && is_linked_from(output, entry.path(), levels - 1)) return true;
  }
  return false;
}

bool would_overwrite(const fs::path& output, const fs::path& source) {
  constexpr int levels_of_a_data_directory = 2;
  return overlap(output, source) || is_listed_by_manifest(output, source) ||
         is_linked_from(output, source, levels_of_a_data_directory);
}

}  // namespace

void check_output(const fs::path& path, const OutputOptions& options, const Sources& sources) {
  if (path.empty()) throw Error(ErrorKind::usage, "the output's name is empty");
  if (path.native().find('\0') != std::string::npos)
    throw Error{ErrorKind::usage, "a path cannot hold a zero byte"}.in_file(path.string());
  std::error_code absent;
  const fs::file_status status = fs::status(path, absent);
  if (!fs::exists(status) && !is_open_stream(path)) check_can_publish(path);
  if (path == "-" || !(fs::is_regular_file(status) || fs::is_directory(status))) return;
  for (const std::string& given : sources) {
    if (would_overwrite(path, given == "-" ? "/dev/stdin" : given)) {
      throw Error(ErrorKind::usage, "writing here would overwrite a source")
          .in_file(path.string())
          .with_advice("write to another path, and move the result into place afterwards");
    }
  }
  if (is_open_stream(path)) return;
  if (options.replace) return check_can_publish(path);
  throw Error(ErrorKind::usage, "it already exists")
      .in_file(path.string())
      .with_advice(phrase("add {} to replace it", Remedy::replace));
}

}  // namespace rdbkit::jobs
