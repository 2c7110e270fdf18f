#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/log/log_files.hpp"
#include "aof/replay/cut_tracker.hpp"
#include "aof/text/text_file.hpp"

namespace rdbkit::aof {

/// One line that is not blank. Its views last until the next is read.
struct CommandLine {
  TextCursor::Place place;
  /// A comment has no words.
  Record record;
  /// A number before the command makes redis-cli send it that often.
  std::uint64_t times = 1;
};

/// Receives the lines of a text with one command on each.
class CommandLineListener {
 public:
  virtual ~CommandLineListener() = default;

  /// Returns why the line cannot be taken, if so. It then counts as damage.
  virtual std::optional<Error> take(const CommandLine& line) = 0;
  /// A salvage has left a line out.
  virtual void gap() {}
};

/// What read_command_lines() has done.
struct CommandTally {
  std::uint64_t taken = 0;
  /// By the cut points.
  std::uint64_t left_out = 0;
};

/// Splits the lines of `text` as redis-cli splits its standard input, and applies the options'
/// cuts. `files` has the one part that `text` reads.
CommandTally read_command_lines(TextFile& text, const LogFiles& files, const OpenOptions& options,
                                CommandLineListener& listener);

}  // namespace rdbkit::aof
