#include "net/connection_options.hpp"

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

/// The port is 0 if the text has none.
Address side_of_map(const std::string& text) {
  try {
    return parse_address(text, 0);
  } catch (const Error&) {
    throw Error{ErrorKind::usage,
                phrase("{}: {} is not host:port", Remedy::address_map, quote(text))};
  }
}

}  // namespace

void check_connection_options(const ConnectionOptions& options, bool uses_tls) {
  for (const auto& [from, to] : options.address_map) {
    side_of_map(from);
    side_of_map(to);
  }
  if (options.timeout.count() <= 0) {
    throw Error{ErrorKind::usage, phrase("{} must be above zero", Remedy::timeout)};
  }
  const TlsOptions& tls = options.tls;
  const bool has_tls_options = !tls.authorities.empty() || !tls.certificate.empty() ||
                               !tls.private_key.empty() || !tls.server_name.empty();
  if (has_tls_options && !uses_tls) {
    throw Error{ErrorKind::usage,
                phrase("{}, {}, {} and {} need a rediss:// URL", Remedy::authorities,
                       Remedy::certificate, Remedy::private_key, Remedy::server_name)};
  }
  if (!tls.private_key.empty() && tls.certificate.empty()) {
    throw Error{ErrorKind::usage, phrase("{} needs {}", Remedy::private_key, Remedy::certificate)};
  }
}

ConnectionOptions asking_once(ConnectionOptions options) {
  if (!options.tls.get_passphrase) return options;
  options.tls.get_passphrase = [ask = std::move(options.tls.get_passphrase),
                                answer = std::make_shared<std::optional<std::string>>()] {
    if (!*answer) *answer = ask();
    return **answer;
  };
  return options;
}

void warn_if_unverified(const ServerUrl& url, const ConnectionOptions& options,
                        const Diagnostics& diagnostics) {
  if (!url.tls || !options.tls.skips_verification) return;
  diagnostics.warn(
      phrase("under {} the certificate of {} is not verified, so someone in between "
             "could read the data and the password",
             Remedy::skips_verification, url.address.text()));
}

Address mapped_address(const Address& announced, const ConnectionOptions& options) {
  // An entry with the very port wins over one for the whole host.
  for (const std::uint16_t port : {announced.port, std::uint16_t{0}}) {
    for (const auto& [from, to] : options.address_map) {
      if (side_of_map(from) == Address{announced.host, port})
        return parse_address(to, announced.port);
    }
  }
  return announced;
}

}  // namespace rdbkit::net
