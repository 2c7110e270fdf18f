#include "tools/cli/output_choice.hpp"

#include <fstream>

#include "aof/log/manifest.hpp"
#include "libcore/base/bytes.hpp"
#include "libcore/io/destination.hpp"
#include "rdbkit/error.hpp"
#include "tools/cli/session.hpp"

namespace rdbkit::tools {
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

/// Empty for anything but a regular file, since looking would consume a pipe.
std::string start_of_file(const fs::path& path) {
  std::error_code absent;
  if (!fs::is_regular_file(path, absent)) return {};
  std::string start(64 * kib, '\0');
  std::ifstream file{path, std::ios::binary};
  file.read(start.data(), static_cast<std::streamsize>(start.size()));
  start.resize(static_cast<std::size_t>(file.gcount()));
  return start;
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

/// Such an output is added to what the shell has opened, and replaces nothing.
bool is_open_stream(const fs::path& path) {
  return is_standard_output(path) || path == "/dev/stderr" || path.parent_path() == "/dev/fd";
}

}  // namespace

void declare_output_options(Command& command, OutputChoice& choice, const std::string& value_name,
                            const std::string& help) {
  command.text("-o,--output", value_name, choice.path, help).required();
  command.flag("--force", choice.force, "Replace an existing output. A source is never replaced.");
}

bool is_standard_output(const fs::path& path) {
  return path == "-" || path == "/dev/stdout" || path == "/dev/fd/1";
}

bool will_lie_within(const fs::path& inner, const fs::path& outer) {
  const auto resolved = [](const fs::path& path) {
    std::error_code ignored;
    return (weakly_canonical(absolute(path, ignored), ignored) / "").string();
  };
  return resolved(inner).starts_with(resolved(outer));
}

void check_output(const OutputChoice& choice, std::span<const fs::path> sources) {
  if (choice.path.empty()) throw Error(ErrorKind::usage, "the output's name is empty");
  std::error_code absent;
  const fs::file_status status = fs::status(choice.path, absent);
  if (!fs::exists(status) && !is_open_stream(choice.path)) check_can_publish(choice.path);
  if (choice.path == "-" || !(fs::is_regular_file(status) || fs::is_directory(status))) return;
  for (const fs::path& given : sources) {
    if (would_overwrite(choice.path, given == "-" ? "/dev/stdin" : given)) {
      throw Error(ErrorKind::usage, "writing here would overwrite a source")
          .in_file(choice.path.string())
          .with_advice("write to another path, and move the result into place afterwards");
    }
  }
  if (is_open_stream(choice.path)) return;
  if (choice.force) return check_can_publish(choice.path);
  throw Error(ErrorKind::usage, "it already exists")
      .in_file(choice.path.string())
      .with_advice("add --force to replace it");
}

void check_is_old_account(const fs::path& path) {
  if (is_open_stream(path)) return;
  const std::string start = start_of_file(path);
  const bool is_account = start.starts_with("{\n  \"target\": ") &&
                          start.find("\n  \"written\": ") != std::string::npos;
  if (start.empty() || is_account) return;
  throw Error(ErrorKind::usage, "it holds something other than an earlier account")
      .in_file(path.string())
      .with_advice("give --stats the name of a new file");
}

OutputOptions output_options(const OutputChoice& choice, const Session& session) {
  OutputOptions options{.replace = choice.force};
  if (session.sources().empty()) return options;
  options.access = session.sources().front()->info().file.access;
  for (const KeySource* source : session.sources()) {
    options.access.mode &= source->info().file.access.mode;
  }
  return options;
}

}  // namespace rdbkit::tools
