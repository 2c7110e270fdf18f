#include "net/url.hpp"

#include <algorithm>
#include <charconv>

#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

constexpr std::uint16_t default_server_port = 6379;
constexpr std::uint16_t default_sentinel_port = 26379;

[[noreturn]] void refuse_url(std::string cause,
                             Phrase advice =
                                 "write redis://[user@]host[:port][/db], rediss://... for TLS, or "
                                 "unix:///path") {
  throw Error{ErrorKind::usage, std::move(cause)}.with_advice(std::move(advice));
}

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned byte = 0;
    const char* digits = text.data() + i + 1;
    if (text[i] == '%' && text.size() - i > 2 &&
        std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2) {
      decoded += static_cast<char>(byte);
      i += 2;
    } else {
      decoded += text[i];
    }
  }
  return decoded;
}

/// Removes "user@" from the front of `rest`.
std::string take_url_user(std::string_view& rest) {
  if (rest.starts_with('/')) return {};
  const std::size_t at = rest.rfind('@', rest.find("@/"));
  if (at == std::string_view::npos) return {};
  const std::string_view user = rest.substr(0, at);
  if (user.find(':') != std::string_view::npos) {
    refuse_url("the URL holds a password, which other users of this machine can see",
               phrase("put it in {}", Remedy::password));
  }
  rest.remove_prefix(at + 1);
  return percent_decoded(user);
}

struct Scheme {
  bool tls = false;
  bool is_unix = false;
  bool names_sentinels = false;
};

std::optional<Scheme> scheme_of(std::string_view url) {
  const std::size_t end = url.find("://");
  if (end == std::string_view::npos) return std::nullopt;
  std::string name = to_lower(url.substr(0, end));
  if (name == "unix") return Scheme{.is_unix = true};
  constexpr std::string_view suffix = "+sentinel";
  const bool names_sentinels = name.ends_with(suffix);
  if (names_sentinels) name.resize(name.size() - suffix.size());
  const bool tls = name == "rediss" || name == "valkeys";
  if (!tls && name != "redis" && name != "valkey") return std::nullopt;
  return Scheme{.tls = tls, .names_sentinels = names_sentinels};
}

void take_sentinels(std::string_view& rest, ServerUrl& url) {
  std::string_view hosts = take_until(rest, '/');
  do {
    url.sentinels.push_back(parse_address(take_until(hosts, ','), default_sentinel_port));
  } while (!hosts.empty());
  url.address = url.sentinels.front();
  url.master_name = percent_decoded(take_until(rest, '/'));
  if (url.master_name.empty()) {
    refuse_url("the URL names no master", "write redis+sentinel://host:port/name");
  }
}

}  // namespace

Address parse_address(std::string_view text, std::uint16_t default_port) {
  const bool bracketed = text.starts_with('[');
  const std::size_t host_end = bracketed ? text.find(']') : std::min(text.find(':'), text.size());
  if (host_end == std::string_view::npos) refuse_url("the URL's IPv6 address has no closing ]");
  const std::string_view host = bracketed ? text.substr(1, host_end - 1) : text.substr(0, host_end);
  if (host.empty()) refuse_url("the URL names no host");

  const std::string_view rest = text.substr(host_end + (bracketed ? 1 : 0));
  if (rest.empty()) return {std::string{host}, default_port};
  const auto port = rest.starts_with(':') ? parse_unsigned(rest.substr(1)) : std::nullopt;
  if (!port || *port == 0 || *port > UINT16_MAX) {
    refuse_url("the URL's port is not a number from 1 to 65535");
  }
  return {std::string{host}, static_cast<std::uint16_t>(*port)};
}

std::string Address::text() const {
  if (is_unix_socket()) return printable(host);
  const bool is_ipv6 = host.find(':') != std::string::npos;
  return (is_ipv6 ? '[' + printable(host) + ']' : printable(host)) + ':' + std::to_string(port);
}

std::string ServerUrl::text_for(const Address& node) const {
  if (node.is_unix_socket()) return "unix://" + node.text();
  return (tls ? "rediss://" : "redis://") + node.text();
}

std::string ServerUrl::text() const {
  if (sentinels.empty()) return text_for(address);
  return (tls ? "rediss+sentinel://" : "redis+sentinel://") + address.text() + '/' +
         printable(master_name);
}

bool is_server_url(std::string_view text) { return scheme_of(text).has_value(); }

ServerUrl parse_server_url(std::string_view text) {
  const std::size_t scheme_end = text.find("://");
  if (scheme_end == std::string_view::npos) refuse_url("the URL has no scheme");
  const std::optional<Scheme> scheme = scheme_of(text);
  if (!scheme) refuse_url("the URL's scheme is not known");
  std::string_view rest = text.substr(scheme_end + 3);

  ServerUrl url;
  url.tls = scheme->tls;
  url.user = take_url_user(rest);
  if (rest.find('?') != std::string_view::npos) refuse_url("the URL takes no ?parameters");
  if (scheme->is_unix) {
    if (!rest.starts_with('/')) refuse_url("the path of a unix socket must be absolute");
    url.address.host = percent_decoded(rest);
    return url;
  }
  if (scheme->names_sentinels) {
    take_sentinels(rest, url);
  } else {
    url.address = parse_address(take_until(rest, '/'), default_server_port);
  }
  if (rest.empty()) return url;
  const auto database = parse_unsigned(rest);
  if (!database || *database > INT32_MAX) refuse_url("the URL's path is not a database's number");
  url.database = static_cast<std::uint32_t>(*database);
  return url;
}

}  // namespace rdbkit::net
