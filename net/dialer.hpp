#pragma once

#include <memory>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "net/connection.hpp"
#include "net/reply_parser.hpp"
#include "net/url.hpp"
#include "rdbkit/connection.hpp"
#include "rdbkit/phrase.hpp"

namespace rdbkit::net {

/// How a job reaches the servers behind one URL.
struct Route {
  ServerUrl url;
  /// They must have passed check_connection_options().
  ConnectionOptions connection;
  /// Where messages tell the user to put the password.
  Remedy::Kind password_remedy = Remedy::password;
};

/// One server on a Route.
struct Endpoint {
  /// As the user typed it or as it was announced, so before ConnectionOptions::address_map.
  Address address;
  /// Such as "the Sentinel 10.0.0.5:26379". Empty if the user typed the address.
  std::string announced_by{};
  /// What the node calls itself in its cluster. May be empty.
  std::string host_name{};
};

/// Opens connections along a Route, which all run on one Network.
class Dialer {
 public:
  Dialer(Route route, std::stop_token stop);

  const Route& route() const { return route_; }
  Network& network() { return network_; }

  /// Throws Cancelled, or Error with kind `system`, which says who announced the address.
  std::unique_ptr<Connection> dial(const Endpoint& endpoint);

  /// The AUTH command for a server, or no words if there is nothing to log in with.
  std::vector<std::string_view> login() const;
  /// Throws Error if `reply` refuses that command.
  void check_login(const Endpoint& endpoint, ReplyView reply) const;

 private:
  Route route_;
  Network network_;
};

/// For messages: the address, and who announced it.
std::string describe(const Endpoint& endpoint);

}  // namespace rdbkit::net
