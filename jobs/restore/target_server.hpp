#pragma once

#include "jobs/convert/pipeline.hpp"
#include "jobs/restore/destination.hpp"
#include "jobs/source/job.hpp"
#include "net/dispatcher.hpp"
#include "rdbkit/restore.hpp"

namespace rdbkit::jobs {

/// The connection to a restore's server, and what that has told about itself.
class TargetServer {
 public:
  /// Connects, and changes nothing there. `options` and `job` must outlive it. `about_server` hears
  /// what is worth knowing about the server, which a second connection need not repeat.
  TargetServer(const net::ServerUrl& url, const RestoreOptions& options, const Job& job,
               const Diagnostics& about_server);

  Destination& destination() { return destination_; }
  /// How the job's data is converted for this server.
  Conversion conversion() const;

  /// Throws a usage Error if a live source is this server, or replicates with it. Warns
  /// if that cannot be told, and matters.
  void check_is_not(LiveServer& source, const Diagnostics& diagnostics) const;

 private:
  const RestoreOptions* options_;
  const Job* job_;
  net::Dispatcher dispatcher_;
  ServerFacts facts_;
  Destination destination_;
};

}  // namespace rdbkit::jobs
