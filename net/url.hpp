#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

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
  /// For a URL that names Sentinels: the master's name, and all of them. `address` is the first.
  std::string master_name;
  std::vector<Address> sentinels;

  /// The URL of a node that is reached as this one is, without a user or a database.
  std::string text_for(const Address& node) const;
  /// The same for what this URL itself names.
  std::string text() const;
};

/// Whether `text` starts with a scheme that parse_server_url() knows.
bool is_server_url(std::string_view text);

/// Takes host[:port], with an IPv6 address in brackets. Throws a usage Error.
Address parse_address(std::string_view text, std::uint16_t default_port);

/// Takes redis://[user@]host[:port][/db], rediss://..., unix://[user@]/path and
/// redis+sentinel://[user@]host[:port][,...]/name[/db], also in Valkey's spellings. Throws a usage
/// Error, which never repeats `text`: it may hold a password.
ServerUrl parse_server_url(std::string_view text);

}  // namespace rdbkit::net
