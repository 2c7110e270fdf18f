#include "net/listener.hpp"

#include <utility>
#include <vector>

#include "libcore/base/readable.hpp"
#include "libcore/base/resp_encoder.hpp"
#include "libcore/base/stop.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {

Line::Line(const Route& route, Endpoint endpoint, const std::stop_token& stop)
    : endpoint_(std::move(endpoint)),
      stop_(stop),
      dialer_(route, stop),
      connection_(dialer_.dial(endpoint_)) {
  const std::vector<std::string_view> login = dialer_.login();
  if (login.empty()) return;
  send(login);
  dialer_.check_login(endpoint_, read_status().view());
}

void Line::send(std::span<const std::string_view> command) {
  std::string bytes;
  RespEncoder{bytes}.command(command);
  connection_->write(bytes);
  connection_->flush();
}

std::string Line::read_line() {
  for (std::string& bytes = received();; await_more()) {
    bytes.erase(0, bytes.find_first_not_of('\n'));
    if (const std::size_t end = bytes.find("\r\n"); end != std::string::npos) {
      std::string line = bytes.substr(0, end + 2);
      bytes.erase(0, line.size());
      return line;
    }
    if (bytes.size() > ReplyParser::longest_line) throw loss("it sent " + quote(bytes));
  }
}

KeptReply Line::read_status() {
  const std::string line = read_line();
  if (line[0] != '+' && line[0] != '-') throw loss("it sent " + quote(line));
  return KeptReply{ReplyView{line}};
}

KeptReply Line::ask(Request::Words command) {
  send(command);
  return read_status();
}

void Line::await_more() {
  const std::chrono::microseconds timeout = dialer_.route().connection.timeout;
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  for (const std::size_t before = received().size(); received().size() == before; listen()) {
    if (std::chrono::steady_clock::now() <= deadline) continue;
    throw loss("the server was silent for " +
               readable_duration_us(static_cast<double>(timeout.count())));
  }
}

void Line::listen() {
  throw_if_stopped(stop_);
  if (!connection_->failure().empty()) throw loss(connection_->failure());
  dialer_.network().step(std::chrono::milliseconds{10});
}

Error Line::loss(const std::string& cause) const {
  return Error{ErrorKind::system,
               "lost the connection to " + endpoint_.address.text() + ": " + cause}
      .as_transient();
}

Listener::Listener(Route route, Endpoint endpoint, std::function<void(Line&)> work)
    : thread_([this, route = std::move(route), endpoint = std::move(endpoint),
               work = std::move(work)](const std::stop_token& stop) {
        try {
          Line line{route, endpoint, stop};
          work(line);
        } catch (...) {
          const std::lock_guard lock{mutex_};
          failure_ = std::current_exception();
        }
      }) {}

void Listener::check() const {
  const std::lock_guard lock{mutex_};
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace rdbkit::net
