#include "net/dialer.hpp"

#include <algorithm>
#include <chrono>
#include <optional>
#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "net/connection_options.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

/// A longer timeout is cut to this, so that adding it to a time cannot overflow.
constexpr std::chrono::microseconds longest_timeout = std::chrono::days{365};

Error with_announcer(const Error& failure, const Endpoint& endpoint, const Address& dialled) {
  const bool is_mapped = dialled != endpoint.address;
  const Phrase origin =
      is_mapped ? phrase("{} announced {}, which {} turns into that address", endpoint.announced_by,
                         endpoint.address.text(), Remedy::address_map)
                : phrase("{} announced that address", endpoint.announced_by);
  Error error{failure.kind(), failure.cause_message() + " (" + origin + ")"};
  error.with_advice(failure.advice_message());
  if (!is_mapped) {
    error.with_advice(phrase("if it has another address from here, add {}",
                             Remedy{Remedy::address_map, endpoint.address.text() + "=HOST:PORT"}));
  }
  return failure.is_transient() ? error.as_transient() : error;
}

}  // namespace

Dialer::Dialer(Route route, std::stop_token stop)
    : route_(std::move(route)),
      network_(route_.url.tls ? std::optional{route_.connection.tls} : std::nullopt,
               std::move(stop)) {
  route_.connection.timeout = std::min(route_.connection.timeout, longest_timeout);
}

std::unique_ptr<Connection> Dialer::dial(const Endpoint& endpoint) {
  const ConnectionOptions& options = route_.connection;
  const bool is_announced = !endpoint.announced_by.empty();
  const Address dialled =
      is_announced ? mapped_address(endpoint.address, options) : endpoint.address;
  CertificateNames names{.announced = endpoint.host_name};
  if (names.announced.empty() && dialled != endpoint.address)
    names.announced = endpoint.address.host;
  // Clusters often announce bare addresses, under a certificate for the name in the URL.
  if (options.tls.server_name.empty()) names.of_cluster = route_.url.address.host;
  try {
    return std::make_unique<Connection>(network_, dialled, names, options.timeout);
  } catch (const Error& failure) {
    if (!is_announced) throw;
    throw with_announcer(failure, endpoint, dialled);
  }
}

std::vector<std::string_view> Dialer::login() const {
  const std::optional<std::string>& given = route_.connection.password;
  const std::string_view password = given ? std::string_view{*given} : std::string_view{""};
  if (!route_.url.user.empty()) return {"AUTH", route_.url.user, password};
  if (given) return {"AUTH", password};
  return {};
}

void Dialer::check_login(const Endpoint& endpoint, ReplyView reply) const {
  const bool needs_none = reply.text().find("without any password") != std::string_view::npos;
  if (!reply.is_error() || needs_none) return;
  // Show only the error's code, since some errors repeat the command's arguments. Do not name the
  // user either: redis-cli takes a lone word before the @ as the password, so it may be one.
  throw Error{ErrorKind::system, describe(endpoint) + " refused the user or the password (" +
                                     printable(reply.error_code()) + ")"}
      .with_advice(phrase("only the user comes from the URL; give the password in {}",
                          route_.password_remedy));
}

std::string describe(const Endpoint& endpoint) {
  if (endpoint.announced_by.empty()) return endpoint.address.text();
  return endpoint.address.text() + " (announced by " + endpoint.announced_by + ')';
}

}  // namespace rdbkit::net
