#include "tools/cli/invocation.hpp"

#include "tools/cli/wording.hpp"

namespace rdbkit::tools {

Invocation::Invocation(std::string_view command_name, const SharedOptions& shared,
                       Environment& environment)
    : shared_(&shared),
      environment_(&environment),
      console_(command_name, environment, shared.verbosity),
      context_{.on_warning = [this](const Phrase& warning) { console_.warn(worded(warning)); },
               .on_note = [this](const Phrase& note) { console_.note(worded(note)); },
               .on_progress = [this](const Progress& progress) { console_.show(progress); },
               .threads = shared.threads,
               .clock = &environment.clock,
               .files = &environment.files,
               .exits_afterwards = environment.exits_afterwards} {}

}  // namespace rdbkit::tools
