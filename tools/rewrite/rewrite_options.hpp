#pragma once

#include <filesystem>
#include <optional>

#include "aof/log/base_writer.hpp"
#include "aof/log/log_files.hpp"
#include "tools/cli/output_choice.hpp"
#include "tools/cli/shared_options.hpp"
#include "tools/convert/edit_options.hpp"

namespace rdbkit::tools {

struct RewriteOptions {
  SharedOptions shared{Purpose::writing};
  EditOptions edits;
  OutputChoice output;
  std::optional<aof::Layout> layout;
  std::optional<aof::BaseForm> base;
  /// Empty without --deletions.
  std::filesystem::path deletions_file;
  bool keeps_history = false;
};

void declare_rewrite_options(Command& command, RewriteOptions& options);

/// Throws a usage Error for options that contradict each other, or for outputs that would replace
/// what they must not. It reads no source.
void check_rewrite_options(const RewriteOptions& options);

/// Standard output, a pipe, a device or a name that asks for compression.
bool can_only_be_one_file(const std::filesystem::path& output);

}  // namespace rdbkit::tools
