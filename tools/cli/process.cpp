#include "tools/cli/process.hpp"

#include <sys/ioctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <iostream>
#include <stdexcept>
#include <vector>

#include "libcore/base/text.hpp"
#include "rdbkit/source.hpp"
#include "tools/cli/out_of_memory.hpp"
#include "tools/cli/signal_watcher.hpp"
#include "tools/cli/temporary_files.hpp"
#include "tools/cli/wording.hpp"

namespace rdbkit::tools {
namespace {

#ifdef RDBKIT_SANITIZED
constexpr bool may_abandon_memory = false;  // so that every leak that is reported is a fault
#else
constexpr bool may_abandon_memory = true;
#endif

/// A merge or a split keeps a file open for each shard.
void allow_all_open_files() {
  rlimit files{};
  if (::getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &files);
}

unsigned terminal_columns(int descriptor) {
  if (::isatty(descriptor) == 0) return 0;
  winsize size{};
  return ::ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col != 0 ? size.ws_col : 80;
}

ExitStatus report_failure(std::string_view name, std::string_view message, ExitStatus status,
                          Environment& environment) {
  environment.out.flush();
  environment.err << name << ": " << message << '\n';
  return status;
}

}  // namespace

ExitStatus run_command(std::string_view name, CommandMain command,
                       std::span<const std::string> arguments, Environment& environment) {
  try {
    const ExitStatus status = command(arguments, environment);
    if (!environment.out.flush()) throw Error{ErrorKind::system, "cannot write to standard output"};
    return status;
  } catch (const DoubtfulShards& doubt) {
    return report_failure(name, worded(doubt.message()), ExitStatus::finding, environment);
  } catch (const Error& error) {
    return report_failure(name, worded(error.message()), exit_status_for(error.kind()),
                          environment);
  } catch (const std::bad_alloc&) {
    return report_failure(name, out_of_memory_message(), ExitStatus::system_failure, environment);
  } catch (const std::length_error&) {
    return report_failure(name, out_of_memory_message(), ExitStatus::system_failure, environment);
  } catch (const std::runtime_error& error) {  // how libraries report that the system failed
    return report_failure(name, printable(error.what()), ExitStatus::system_failure, environment);
  }
}

int run_process(std::string_view name, CommandMain command, int argc, char** argv) {
  allow_all_open_files();
  std::ios::sync_with_stdio(false);
  std::signal(SIGXFSZ, SIG_IGN);  // a file-size limit then fails the write, like a full disk

  TemporaryFiles files{system_file_system()};
  LastWords last_words;
  const SignalWatcher watcher{[&] {
    files.remove_all_and_freeze();
    std::fputs(last_words.compose().c_str(), stderr);
  }};
  Environment environment{.files = files,
                          .clock = system_clock(),
                          .out = std::cout,
                          .err = std::cerr,
                          .out_columns = terminal_columns(STDOUT_FILENO),
                          .err_columns = terminal_columns(STDERR_FILENO),
                          .exits_afterwards = may_abandon_memory,
                          .last_words = &last_words};
  const std::vector<std::string> arguments(argv + std::min(argc, 1), argv + argc);
  return static_cast<int>(run_command(name, command, arguments, environment));
}

}  // namespace rdbkit::tools
