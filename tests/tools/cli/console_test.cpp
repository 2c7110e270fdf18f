#include "tools/cli/console.hpp"

#include <gmock/gmock.h>

#include <future>
#include <sstream>

namespace rdbkit::tools {
namespace {

/// Keeps what is written, and tells of the first flush.
class WatchedTerminal final : public std::stringbuf {
 public:
  void await_first_flush() { flushed_.get_future().wait(); }

 private:
  int sync() override {
    if (!std::exchange(has_flushed_, true)) flushed_.set_value();
    return 0;
  }

  std::promise<void> flushed_;
  bool has_flushed_ = false;
};

TEST(Console, DrawsProgressOnATerminalAndErasesItBeforeAWarning) {
  WatchedTerminal terminal;
  std::ostream stream(&terminal);
  Environment environment{system_file_system(), system_clock(), stream, stream, 80, 80};
  {
    Console console("tool", environment, Verbosity::normal);
    terminal.await_first_flush();
    console.warn("look");
  }
  EXPECT_THAT(terminal.str(), testing::StartsWith("\rreading "));
  EXPECT_THAT(terminal.str(), testing::HasSubstr("\r\x1b[Ktool: warning: look\n"));
}

TEST(Console, QuietSilencesNotesButNotWarnings) {
  std::ostringstream stream;
  Environment environment{system_file_system(), system_clock(), stream, stream};
  Console console("tool", environment, Verbosity::quiet);
  console.note("all is well");
  console.warn("look");
  EXPECT_EQ(stream.str(), "tool: warning: look\n");
}

}  // namespace
}  // namespace rdbkit::tools
