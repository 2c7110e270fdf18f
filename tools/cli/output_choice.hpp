#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "libcore/io/output_file.hpp"
#include "tools/cli/command_line.hpp"

namespace rdbkit::tools {

class Session;

struct OutputChoice {
  std::filesystem::path path;
  bool force = false;
};

/// Declares -o, which is required, and --force.
void declare_output_options(Command& command, OutputChoice& choice, const std::string& value_name,
                            const std::string& help);

bool is_standard_output(const std::filesystem::path& path);

/// Whether `inner` is `outer` or below it, however they are spelled. Neither needs to exist.
bool will_lie_within(const std::filesystem::path& inner, const std::filesystem::path& outer);

/// Throws a usage Error if writing would replace a source or a part of one, or if the path exists
/// and there is no --force, and a system Error if the result could not be put there. Call it for
/// every output before any long work.
void check_output(const OutputChoice& choice, std::span<const std::filesystem::path> sources);

/// --stats replaces its file without --force, so this throws a usage Error if that holds anything
/// but an account: in `--stats a.rdb b.rdb`, the first was meant as a source.
void check_is_old_account(const std::filesystem::path& path);

/// What an output made from the session's open sources gets: the first one's owner, and only the
/// permissions that they all grant.
OutputOptions output_options(const OutputChoice& choice, const Session& session);

}  // namespace rdbkit::tools
