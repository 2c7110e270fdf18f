#pragma once

#include <condition_variable>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>
#include <utility>

#include "rdbkit/context.hpp"
#include "tools/cli/environment.hpp"

namespace rdbkit::tools {

enum class Verbosity {
  normal,
  quiet,  ///< No notes and no progress. Warnings are always shown.
};

/// A running command's standard error: warnings, notes and, on a terminal, a progress line.
/// Any thread may use it.
class Console {
 public:
  Console(std::string_view command_name, Environment& environment, Verbosity verbosity);
  ~Console();

  void warn(std::string_view message);
  /// Prints `text` as it is, and ends its last line.
  void note(std::string_view text);

  /// Gives the figures for the progress line, which appears once work has lasted half a second.
  void show(const Progress& progress);
  /// Puts `line` in the place of those figures, until the next call of the other show().
  void show(std::string line);
  /// Whether there is a progress line at all.
  bool is_terminal() const { return environment_->err_columns != 0; }
  /// Erases the progress line for good. Call it before printing results to the same terminal.
  void end_progress();

 private:
  void print(std::string_view text);
  void draw_until_stopped();
  std::string progress_line() const;
  void erase_progress_line();

  std::string command_name_;
  Environment* environment_;
  bool quiet_;

  std::mutex mutex_;
  std::condition_variable stop_requested_;
  Progress progress_;
  std::string own_line_;
  std::chrono::microseconds step_began_;
  bool line_drawn_ = false;
  bool stopped_ = false;
  std::thread painter_;
};

}  // namespace rdbkit::tools
