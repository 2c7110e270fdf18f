#pragma once

#include <string_view>

#include "rdbkit/context.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/environment.hpp"
#include "tools/cli/shared_options.hpp"

namespace rdbkit::tools {

/// One run of a command: its shared options, its console, and the Context that it gives to jobs.
class Invocation {
 public:
  /// `shared` and `environment` must outlive it.
  Invocation(std::string_view command_name, const SharedOptions& shared, Environment& environment);

  const SharedOptions& shared() const { return *shared_; }
  Environment& environment() const { return *environment_; }
  Console& console() { return console_; }
  /// Its warnings, notes and progress go to the console.
  const Context& context() const { return context_; }

 private:
  const SharedOptions* shared_;
  Environment* environment_;
  Console console_;
  Context context_;
};

}  // namespace rdbkit::tools
