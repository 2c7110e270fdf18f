#include "tools/cli/signal_watcher.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>

#include <array>
#include <cerrno>

#include "libcore/base/threads.hpp"

namespace rdbkit::tools {

SignalWatcher::SignalWatcher(std::function<void()> clean_up) : clean_up_(std::move(clean_up)) {
  sigemptyset(&signals_);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction inherited {};
    sigaction(number, nullptr, &inherited);
    if (inherited.sa_handler != SIG_IGN) sigaddset(&signals_, number);  // respects nohup
  }
  arrived_ = Descriptor{signalfd(-1, &signals_, SFD_CLOEXEC)};
  stopped_ = Descriptor{eventfd(0, EFD_CLOEXEC)};
  if (!arrived_.is_open() || !stopped_.is_open()) return;
  pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  thread_ = try_start_thread([this] { watch(); });
  if (!thread_.joinable()) pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
}

SignalWatcher::~SignalWatcher() {
  if (!thread_.joinable()) return;
  eventfd_write(stopped_.get(), 1);
  thread_.join();
  pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
}

void SignalWatcher::watch() {
  std::array<pollfd, 2> watched{{{arrived_.get(), POLLIN, 0}, {stopped_.get(), POLLIN, 0}}};
  while (poll(watched.data(), watched.size(), -1) < 0 && errno == EINTR) continue;
  if (watched[0].revents == 0) return;
  clean_up_();
  // The signal is still pending, so letting it through ends the process with its usual status.
  pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
}

}  // namespace rdbkit::tools
