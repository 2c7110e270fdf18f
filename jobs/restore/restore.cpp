#include "rdbkit/restore.hpp"

#include <string>
#include <utility>

#include "jobs/convert/planning.hpp"
#include "jobs/restore/restore_request.hpp"
#include "jobs/restore/restore_run.hpp"
#include "jobs/restore/target_server.hpp"
#include "jobs/source/job.hpp"
#include "net/connection_options.hpp"

namespace rdbkit::jobs {
namespace {

/// Finds a target that is out of reach, or is the source itself, before any source has to fork.
void check_target_of_live_sources(const net::ServerUrl& url, const RestoreOptions& options,
                                  Job& job) {
  job.count_shards();
  if (job.live_sources().empty()) return;
  const TargetServer target{url, options, job, {}};
  for (LiveServer* source : job.live_sources()) {
    if (!options.verifies_only) target.check_is_not(*source, job.diagnostics());
  }
}

/// A live cluster is known to be whole. Files may lack a shard, whose keys would pass for extra.
bool may_delete_a_shard(const RestoreOptions& options, const Job& job,
                        const Destination& destination) {
  const bool is_sharded = destination.facts.is_cluster || job.sources().size() > 1;
  return options.deletes_extra && is_sharded && !job.has_only_live_sources();
}

RestoreResult restore_into(const net::ServerUrl& url, const RestoreOptions& options, Job& job) {
  check_edits(options.edits);
  net::warn_if_unverified(url, options.connection, job.diagnostics());
  check_target_of_live_sources(url, options, job);
  // Open the sources before connecting. A log may take minutes to replay, and meanwhile the server
  // could close an idle connection, or change.
  job.open_sources();
  TargetServer target{url, options, job, job.diagnostics()};
  Conversion conversion = target.conversion();
  conversion.needs_all_slots |= may_delete_a_shard(options, job, target.destination());
  return RestoreRun{options, job, target.destination(), std::move(conversion), nullptr}.run();
}

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

RestoreResult restore(const Sources& sources, const std::string& url, const RestoreOptions& options,
                      const Context& context) {
  check_restore_request(sources, url, options);
  const RestoreOptions shared = jobs::with_shared_connection(options);
  return jobs::run_job(
      {jobs::Purpose::restoring, sources, shared.source, shared.target, &shared.edits}, context,
      [&](jobs::Job& job) { return jobs::restore_into(net::parse_server_url(url), shared, job); });
}

}  // namespace rdbkit
