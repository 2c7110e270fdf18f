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

Address parse_host_and_port(std::string_view text) {
  const bool bracketed = text.starts_with('[');
  const std::size_t host_end = bracketed ? text.find(']') : std::min(text.find(':'), text.size());
  if (host_end == std::string_view::npos) refuse_url("the URL's IPv6 address has no closing ]");
  const std::string_view host = bracketed ? text.substr(1, host_end - 1) : text.substr(0, host_end);
  if (host.empty()) refuse_url("the URL names no host");

  const std::string_view rest = text.substr(host_end + (bracketed ? 1 : 0));
  if (rest.empty()) return {std::string{host}, default_server_port};
  const auto port = rest.starts_with(':') ? parse_unsigned(rest.substr(1)) : std::nullopt;
  if (!port || *port == 0 || *port > UINT16_MAX) {
    refuse_url("the URL's port is not a number from 1 to 65535");
  }
  return {std::string{host}, static_cast<std::uint16_t>(*port)};
}

}  // namespace

std::string Address::text() const {
  if (is_unix_socket()) return printable(host);
  const bool is_ipv6 = host.find(':') != std::string::npos;
  return (is_ipv6 ? '[' + printable(host) + ']' : printable(host)) + ':' + std::to_string(port);
}

ServerUrl parse_server_url(std::string_view text) {
  const std::size_t scheme_end = text.find("://");
  if (scheme_end == std::string_view::npos) refuse_url("the URL has no scheme");
  const std::string scheme = to_lower(text.substr(0, scheme_end));
  std::string_view rest = text.substr(scheme_end + 3);

  ServerUrl url;
  url.tls = scheme == "rediss" || scheme == "valkeys";
  if (!url.tls && scheme != "redis" && scheme != "valkey" && scheme != "unix") {
    refuse_url("the URL's scheme is not known");
  }
  url.user = take_url_user(rest);
  if (rest.find('?') != std::string_view::npos) refuse_url("the URL takes no ?parameters");
  if (scheme == "unix") {
    if (!rest.starts_with('/')) refuse_url("the path of a unix socket must be absolute");
    url.address.host = percent_decoded(rest);
    return url;
  }
  const std::size_t slash = std::min(rest.find('/'), rest.size());
  if (rest.size() - slash > 1) {
    const auto database = parse_unsigned(rest.substr(slash + 1));
    if (!database || *database > INT32_MAX) refuse_url("the URL's path is not a database's number");
    url.database = static_cast<std::uint32_t>(*database);
  }
  url.address = parse_host_and_port(rest.substr(0, slash));
  return url;
}

}  // namespace rdbkit::net
