#pragma once

#include <condition_variable>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>
#include <utility>

#include "libcore/base/diagnostics.hpp"
#include "libcore/io/input_file.hpp"
#include "tools/cli/environment.hpp"

namespace rdbkit::tools {

/// A running command's standard error: warnings, notes and, on a terminal, a progress line.
/// Any thread may use it. It must outlive its diagnostics() and progress().
class Console {
 public:
  /// `quiet` silences notes and progress. Warnings are always shown.
  Console(std::string_view command_name, Environment& environment, bool quiet);
  ~Console();

  void warn(std::string_view message);
  /// Prints `text` as it is, and ends its last line.
  void note(std::string_view text);

  /// Passes a library's warnings to warn().
  Diagnostics diagnostics();

  /// The counters behind the progress line, which appears once work has lasted half a second.
  ReadProgress* progress() { return &progress_; }
  /// Names the work ("reading" at first) and starts its counters from zero.
  void begin_step(std::string activity);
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
  ReadProgress progress_;

  std::mutex mutex_;
  std::condition_variable stop_requested_;
  std::string activity_ = "reading";
  std::chrono::microseconds step_began_;
  bool line_drawn_ = false;
  bool stopped_ = false;
  std::thread painter_;
};

}  // namespace rdbkit::tools
