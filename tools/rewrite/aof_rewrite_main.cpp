#include "tools/cli/commands.hpp"
#include "tools/rewrite/rewrite_job.hpp"

namespace rdbkit::tools {

ExitStatus aof_rewrite_main(std::span<const std::string> arguments, Environment& environment) {
  RewriteOptions options;
  Command command{"aof-rewrite", "Compact, cut and repair Redis and Valkey append-only logs."};
  declare_rewrite_options(command, options);
  if (parse_command_line(command, arguments, environment) == nullptr) return ExitStatus::done;

  Session session{command.name(), options.shared, environment, options.edits.conversion.ttl.any()};
  check_rewrite_options(options);
  return RewriteJob{options, session}.run();
}

}  // namespace rdbkit::tools
