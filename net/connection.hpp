#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>

#include "net/url.hpp"
#include "rdbkit/connection.hpp"

/// Sockets and TLS. Only connection.cpp sees Asio and OpenSSL.
namespace rdbkit::net {

/// Other names than the host's that a server's certificate may be for. Either may be empty.
struct CertificateNames {
  /// What the node calls itself in its cluster.
  std::string announced;
  std::string of_cluster;
};

/// The event loop of any number of connections. Bytes move only while it runs.
class Network {
 public:
  /// With `tls`, every connection is encrypted. Throws Error if its files cannot be used.
  /// `stop` interrupts connecting and TLS handshakes.
  Network(const std::optional<TlsOptions>& tls, std::stop_token stop);
  ~Network();

  /// Does all that can be done without waiting.
  void poll();
  /// The same, after waiting up to `limit` for anything to happen.
  void wait(std::chrono::microseconds limit);
  /// Does one thing only, so that a fast sender cannot pile up bytes in received().
  void step(std::chrono::microseconds limit);

 private:
  friend class Connection;
  struct State;
  std::unique_ptr<State> state_;
};

/// A two-way stream of bytes to a server. Once connected it never blocks, and it never raises
/// SIGPIPE.
class Connection {
 public:
  /// Waits for the connection and the TLS handshake. Throws Cancelled, or Error with kind `system`.
  /// `network` must outlive it.
  Connection(Network& network, const Address& address, const CertificateNames& names,
             std::chrono::microseconds timeout);
  ~Connection();
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  /// Queues bytes, which start to leave at the next flush().
  void write(std::string_view bytes);
  void flush();
  std::size_t unsent() const;
  std::uint64_t sent() const;

  /// The bytes that have arrived. The caller clears them.
  std::string& received();
  /// Why the connection has ended, or empty while it is open.
  const std::string& failure() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace rdbkit::net
