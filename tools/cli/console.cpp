#include "tools/cli/console.hpp"

#include <fmt/core.h>

#include "libcore/base/readable.hpp"
#include "libcore/base/threads.hpp"

namespace rdbkit::tools {
namespace {

const char* activity_of(Progress::Step step) {
  switch (step) {
    case Progress::Step::reading: return "reading";
    case Progress::Step::writing: return "writing";
    case Progress::Step::checking: return "checking";
    case Progress::Step::restoring: return "restoring";
    case Progress::Step::verifying: return "verifying";
  }
  return "working";
}

}  // namespace

Console::Console(std::string_view command_name, Environment& environment, Verbosity verbosity)
    : command_name_(command_name),
      environment_(&environment),
      quiet_(verbosity == Verbosity::quiet),
      step_began_(environment.clock.elapsed()) {
  if (!quiet_ && environment.err_columns != 0)
    painter_ = try_start_thread([this] { draw_until_stopped(); });
}

Console::~Console() { end_progress(); }

void Console::warn(std::string_view message) {
  print(fmt::format("{}: warning: {}", command_name_, message));
}

void Console::note(std::string_view text) {
  if (!quiet_) print(text);
}

void Console::show(const Progress& progress) {
  const std::lock_guard lock(mutex_);
  if (progress.step != progress_.step || progress.done_bytes < progress_.done_bytes) {
    step_began_ = environment_->clock.elapsed();
  }
  progress_ = progress;
  own_line_.clear();
}

void Console::show(std::string line) {
  const std::lock_guard lock(mutex_);
  own_line_ = std::move(line);
}

void Console::end_progress() {
  {
    const std::lock_guard lock(mutex_);
    stopped_ = true;
    erase_progress_line();
  }
  stop_requested_.notify_all();
  if (painter_.joinable()) painter_.join();
}

void Console::print(std::string_view text) {
  const std::lock_guard lock(mutex_);
  erase_progress_line();
  environment_->err << text << (text.ends_with('\n') ? "" : "\n") << std::flush;
}

void Console::draw_until_stopped() {
  std::chrono::milliseconds pause{500};
  std::unique_lock lock(mutex_);
  while (!stop_requested_.wait_for(lock, pause, [this] { return stopped_; })) {
    const std::string line = progress_line().substr(0, environment_->err_columns - 1);
    environment_->err << '\r' << line << "\x1b[K" << std::flush;
    line_drawn_ = true;
    pause = std::chrono::milliseconds{200};
  }
}

std::string Console::progress_line() const {
  if (!own_line_.empty()) return own_line_;
  const std::uint64_t done = progress_.done_bytes;
  const std::uint64_t total = progress_.total_bytes;
  const std::chrono::duration<double> spent = environment_->clock.elapsed() - step_began_;
  const double rate = static_cast<double>(done) / std::max(spent.count(), 0.001);
  std::string line = std::string{activity_of(progress_.step)} + " " + readable_size(done);
  if (done <= total && total != 0) {
    line += fmt::format(" of {} ({}%)", readable_size(total), done * 100 / total);
  }
  if (done == 0) return line;
  line += ", " + readable_size(static_cast<std::uint64_t>(rate)) + "/s";
  if (done >= total) return line;
  const auto seconds_left = static_cast<std::int64_t>(static_cast<double>(total - done) / rate) + 1;
  return line + ", " + readable_duration_ms(seconds_left * 1000) + " left";
}

void Console::erase_progress_line() {
  if (std::exchange(line_drawn_, false)) environment_->err << "\r\x1b[K" << std::flush;
}

}  // namespace rdbkit::tools
