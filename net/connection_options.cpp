#include "net/connection_options.hpp"

#include "libcore/base/phrase_format.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {

void check_connection_options(const ConnectionOptions& options, const ServerUrl& url) {
  if (options.timeout.count() <= 0) {
    throw Error{ErrorKind::usage, phrase("{} must be above zero", Remedy::timeout)};
  }
  const TlsOptions& tls = options.tls;
  const bool has_tls_options = !tls.authorities.empty() || !tls.certificate.empty() ||
                               !tls.private_key.empty() || !tls.server_name.empty();
  if (has_tls_options && !url.tls) {
    throw Error{ErrorKind::usage,
                phrase("{}, {}, {} and {} need a rediss:// URL", Remedy::authorities,
                       Remedy::certificate, Remedy::private_key, Remedy::server_name)};
  }
  if (!tls.private_key.empty() && tls.certificate.empty()) {
    throw Error{ErrorKind::usage, phrase("{} needs {}", Remedy::private_key, Remedy::certificate)};
  }
}

}  // namespace rdbkit::net
