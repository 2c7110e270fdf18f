#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>

/// How a job reaches a live server. Later versions add members at the end of these structs.
///
/// A server is named by a URL: redis://[user@]host[:port][/db], rediss://... for TLS, or
/// unix://[user@]/path. valkey:// and valkeys:// work too. Any node stands for its cluster.
/// redis+sentinel://[user@]host[:port][,host[:port]...]/name[/db], or rediss+sentinel://..., is the
/// master that those Sentinels know by that name. A URL that holds a password is refused.
namespace rdbkit {

/// These need a rediss:// URL. The server's certificate and its name are verified by default.
struct TlsOptions {
  /// A PEM file with the authorities to trust. Empty means those that OpenSSL trusts by default.
  std::filesystem::path authorities{};
  /// A PEM file with the client's own certificate, for a server that asks for one.
  std::filesystem::path certificate{};
  /// A PEM file with that certificate's key. Empty means that `certificate` holds the key too.
  std::filesystem::path private_key{};
  /// The name to ask for, and to find in the server's certificate, instead of the URL's host.
  std::string server_name{};
  /// Called once, on the caller's thread, if the private key is encrypted. If this is empty, such a
  /// key is an Error of kind `usage`.
  std::function<std::string()> get_passphrase{};
  /// Accepts any certificate, so that whoever sits in between can read the data and the password.
  /// The job warns of that.
  bool skips_verification = false;
};

struct ConnectionOptions {
  /// For the user in the URL, or else for the default user. No message repeats it.
  std::optional<std::string> password{};
  TlsOptions tls{};
  /// How long connecting may take, a server may be silent, or a cluster may put a request off.
  /// It must be above zero. The system's own limit applies to looking up a host name.
  std::chrono::microseconds timeout = std::chrono::seconds{30};
  /// Where to dial in place of an address that a cluster, a master or a Sentinel announces. Both
  /// are "host:port". With hosts alone, every port stays as it is.
  std::map<std::string, std::string> address_map{};
  /// For a Sentinel that asks for a password. If empty, it gets the user and `password`.
  std::optional<std::string> sentinel_password{};
};

}  // namespace rdbkit
