#pragma once

#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <thread>

#include "net/dialer.hpp"
#include "net/request.hpp"

namespace rdbkit::net {

/// A connection on which the server does most of the talking. Every call waits, and throws
/// Cancelled, or a transient Error if the connection is lost.
class Line {
 public:
  /// Connects and logs in.
  Line(const Route& route, Endpoint endpoint, const std::stop_token& stop);

  const Endpoint& endpoint() const { return endpoint_; }

  void send(std::span<const std::string_view> command);
  void send(Request::Words command) { send({command.begin(), command.size()}); }
  /// The next line, with its CR LF. It skips the bare line feeds with which a server shows that it
  /// is still working. Throws if the server is silent for longer than the timeout.
  std::string read_line();
  /// Sends a command whose reply is a status or an error.
  KeptReply ask(Request::Words command);

  /// The bytes that have arrived, of which the caller erases those that it has used.
  std::string& received() { return connection_->received(); }
  /// Waits for more of them, as long as the timeout allows.
  void await_more();
  /// Waits for a moment only. For a time in which silence is normal.
  void listen();

 private:
  KeptReply read_status();
  Error loss(const std::string& cause) const;

  Endpoint endpoint_;
  std::stop_token stop_;
  Dialer dialer_;
  std::unique_ptr<Connection> connection_;
};

/// Keeps reading from a server on a thread of its own, so that the server never has to buffer for
/// us while the job is busy. Destroying it hangs up.
class Listener {
 public:
  /// `work` runs on the new thread, until it returns or throws.
  Listener(Route route, Endpoint endpoint, std::function<void(Line&)> work);

  /// Throws what ended the work, if anything has.
  void check() const;

 private:
  mutable std::mutex mutex_;
  std::exception_ptr failure_;
  std::jthread thread_;
};

}  // namespace rdbkit::net
