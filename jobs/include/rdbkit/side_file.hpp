#pragma once

#include <filesystem>
#include <string_view>

#include "rdbkit/context.hpp"
#include "rdbkit/file_system.hpp"
#include "rdbkit/source.hpp"

/// For a program that saves a result of its own, such as a report, as safely as jobs save theirs.
namespace rdbkit {

struct SideFile {
  /// The endings .zst, .gz, .bz2, .xz and .lz4 compress it. "-" is standard output; it, a named
  /// pipe and a device are written directly.
  std::filesystem::path path{};
  /// Without it, a file that exists is an Error of kind `usage`.
  bool replace = false;
  /// A file that is replaced keeps its owner, and its mode as far as this allows.
  FileAccess access{};
};

/// Call it before the long work. It changes nothing. Throws Error with kind `usage` if the file
/// would replace a source or a part of one, or must not be replaced; and with kind `system` if it
/// is plain already that the file could not be put there.
void check_side_file(const SideFile& file, const Sources& sources);

/// Publishes the file as convert() does a dump. Throws Error, or Cancelled. Of the Context it uses
/// only `files` and `stop`.
void write_side_file(const SideFile& file, std::string_view content, const Context& context = {});

}  // namespace rdbkit
