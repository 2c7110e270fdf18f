#include "net/sentinel.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "libcore/base/text.hpp"
#include "net/dispatcher.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::net {
namespace {

Address address_in(ReplyView host, ReplyView port) {
  return {std::string{host.text()}, static_cast<std::uint16_t>(port.integer().value_or(0))};
}

/// Such as: it knows "cache" at 10.0.0.1:6379
std::string list_masters(ReplyView masters) {
  constexpr std::size_t most_named = 3;
  const std::vector<ReplyView> rows = masters.items();
  std::string text = rows.empty() ? "it names no master" : "it knows ";
  for (std::size_t i = 0; i < std::min(rows.size(), most_named); ++i) {
    text += (i == 0 ? "" : ", ") + quote(rows[i].field("name").text()) + " at " +
            address_in(rows[i].field("ip"), rows[i].field("port")).text();
  }
  return rows.size() > most_named ? text + " and more" : text;
}

/// A Sentinel often has no password, or another than its master's. So it gets one only if it asks.
Endpoint ask_sentinel(const Route& route, const Address& address, const std::stop_token& stop,
                      const Clock& clock) {
  DispatcherOptions options{.route = route, .stop = stop, .only_node = Endpoint{address}};
  options.route.password_remedy = Remedy::sentinel_password;
  options.route.url.user.clear();
  options.route.connection.password.reset();
  std::optional<Dispatcher> sentinel{std::in_place, options, clock};
  const auto ask = [&] {
    return sentinel->call(0, {"SENTINEL", "GET-MASTER-ADDR-BY-NAME", route.url.master_name});
  };
  KeptReply reply = ask();
  if (reply.view().error_code() == "NOAUTH") {
    const std::optional<std::string>& own = route.connection.sentinel_password;
    if (!own) options.route.url.user = route.url.user;
    options.route.connection.password = own ? own : route.connection.password;
    sentinel.emplace(options, clock);
    reply = ask();
  }
  if (reply.view().is_error() && is_denial(reply.view())) {
    throw Error{ErrorKind::system, "it is no Sentinel, or denies the command SENTINEL"}.in_file(
        address.text());
  }
  if (reply.view().is_error()) {
    throw server_refusal(reply.view(), "to name the master", Remedy::sentinel_password)
        .in_file(address.text());
  }
  const std::vector<ReplyView> parts = reply.view().items();
  if (parts.size() == 2 && parts[1].integer() > 0) {
    return {address_in(parts[0], parts[1]), "the Sentinel " + address.text()};
  }
  throw Error{ErrorKind::system, "the Sentinel knows no master " + quote(route.url.master_name)}
      .in_file(address.text())
      .with_advice(list_masters(sentinel->call(0, {"SENTINEL", "MASTERS"}).view()));
}

}  // namespace

Endpoint ask_sentinels(const Route& route, const std::stop_token& stop, const Clock& clock) {
  std::optional<Error> first_failure;
  for (const Address& address : route.url.sentinels) {
    try {
      return ask_sentinel(route, address, stop, clock);
    } catch (const Error& error) {
      if (!first_failure) first_failure = error;
    }
  }
  throw Error{first_failure.value()};
}

Error sentinel_error(const Address& sentinel, ReplyView masters) {
  return Error{ErrorKind::system, "this is a Sentinel, which holds no data"}
      .in_file(sentinel.text())
      .with_advice("name the master, as in redis+sentinel://" + sentinel.text() +
                   "/NAME: " + list_masters(masters));
}

}  // namespace rdbkit::net
