#include "jobs/convert/planning.hpp"
#include "tools/cli/commands.hpp"
#include "tools/restore/restore_job.hpp"

namespace rdbkit::tools {

ExitStatus cache_restore_main(std::span<const std::string> arguments, Environment& environment) {
  RestoreOptions options;
  const Command command = declare_restore_command(options);
  if (parse_command_line(command, arguments, environment) == nullptr) return ExitStatus::done;
  complete_restore_options(options);

  Session session{command.name(), options.shared, environment, jobs::Purpose::restoring,
                  &options.edits};
  AccountReport report{options.stats_file, {}, session};
  jobs::check_edits(options.edits);
  if (sets_memory_limit(options.shared)) {
    session.console().warn(
        "--set maxmemory has no effect here: rdb-convert makes a dump that fits it");
  }
  const Diagnostics diagnostics = session.diagnostics();
  // A log may take minutes to replay, which would leave a connection idle and its facts stale.
  session.open_sources();
  net::Dispatcher dispatcher{options.dispatcher, environment.clock};
  const jobs::ServerFacts facts = jobs::learn_about_server(
      dispatcher, {session.options().target, session.options().config, options.allow_eviction},
      environment.clock, diagnostics);
  jobs::Destination destination{.dispatcher = dispatcher,
                                .facts = facts,
                                .conflicts = options.conflicts,
                                .allow_eviction = options.allow_eviction,
                                .is_dry_run = options.dry_run,
                                .diagnostics = diagnostics,
                                .databases = {facts, options.dispatcher.url.database, diagnostics}};
  return run_restore(options, session, report, destination);
}

}  // namespace rdbkit::tools
