#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace rdbkit::net {

/// Where a server listens: a host and a port, or a unix socket.
struct Address {
  /// A name, an IP address without brackets, or the socket's path.
  std::string host;
  /// 0 for a unix socket.
  std::uint16_t port = 0;

  bool is_unix_socket() const { return port == 0; }
  /// For messages.
  std::string text() const;

  friend bool operator==(const Address&, const Address&) = default;
};

struct ServerUrl {
  Address address;
  bool tls = false;
  /// Empty for the default user.
  std::string user;
  /// The N of a URL that ends in /N.
  std::optional<std::uint32_t> database;
};

/// Takes redis://[user@]host[:port][/db], rediss://... and unix://[user@]/path, and Valkey's
/// spellings of the first two. Throws a usage Error, which never repeats `text`: it may hold a
/// password.
ServerUrl parse_server_url(std::string_view text);

}  // namespace rdbkit::net
