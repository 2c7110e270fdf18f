#include "tools/cli/output_choice.hpp"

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

bool is_listed_by_manifest(const fs::path& output, const fs::path& source) {
  std::error_code absent;
  if (source.extension() != ".manifest" || !fs::is_regular_file(source, absent)) return false;
  const fs::path part = fs::canonical(output, absent);
  return fs::equivalent(part.parent_path(), fs::absolute(source).parent_path(), absent) &&
         read_text_file(source).find(part.filename().string()) != std::string::npos;
}

}  // namespace

void declare_output_options(Command& command, OutputChoice& choice, std::string value_name,
                            std::string help) {
  command.text("-o,--output", std::move(value_name), choice.path, std::move(help)).required();
  command.flag("--force", choice.force, "Replace an existing output. A source is never replaced.");
}

void check_output(const OutputChoice& choice, std::span<const fs::path> sources) {
  if (choice.path.empty()) throw Error(ErrorKind::usage, "the output's name is empty");
  std::error_code absent;
  const fs::file_status status = fs::status(choice.path, absent);
  if (choice.path == "-" || !(fs::is_regular_file(status) || fs::is_directory(status))) return;
  for (const fs::path& given : sources) {
    const fs::path source = given == "-" ? "/dev/stdin" : given;
    if (lies_within(choice.path, source) || lies_within(source, choice.path) ||
        is_listed_by_manifest(choice.path, source)) {
      throw Error(ErrorKind::usage, "writing here would overwrite a source")
          .in_file(choice.path.string())
          .with_advice("write to another path, and move the result into place afterwards");
    }
  }
  if (choice.force) return;
  throw Error(ErrorKind::usage, "it already exists")
      .in_file(choice.path.string())
      .with_advice("add --force to replace it");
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
