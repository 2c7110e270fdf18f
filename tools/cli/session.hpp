#pragma once

#include "jobs/source/job.hpp"
#include "tools/cli/exit_status.hpp"
#include "tools/cli/invocation.hpp"

namespace rdbkit::tools {

/// For the commands that still carry out their own job.
class Session : public Invocation, public jobs::Job {
 public:
  Session(std::string_view command_name, const SharedOptions& shared, Environment& environment,
          jobs::Purpose purpose, const Edits* edits = nullptr)
      : Invocation(command_name, shared, environment),
        Job({purpose, shared.sources, shared.source, shared.target, edits}, context()) {}
};

}  // namespace rdbkit::tools
