#pragma once

#include "rdbkit/audit.hpp"
#include "tools/cli/command_line.hpp"
#include "tools/cli/invocation.hpp"

/// What the subcommands that sum over keys have in common.
namespace rdbkit::tools {

/// --effort-above and --size-above.
void declare_big_key_options(Command& command, BigKeyRule& rule);
/// --separator and --depth.
void declare_pattern_options(Command& command, PatternOptions& patterns);

/// Audits the sources with the shared options, and ends the progress line.
Audit run_audit(AuditOptions options, Invocation& invocation);

}  // namespace rdbkit::tools
