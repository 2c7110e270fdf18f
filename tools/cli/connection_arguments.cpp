#include "tools/cli/connection_arguments.hpp"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <fstream>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"
#include "tools/cli/quantities.hpp"

namespace rdbkit::tools {
namespace {

std::string ask_for_password(const Sources& sources) {
  // Without a terminal, getpass() reads a line of standard input.
  const bool reads_input = std::ranges::count(sources, "-") > 0;
  if (reads_input && !std::ifstream{"/dev/tty"}) {
    throw Error{ErrorKind::usage, "--askpass has no terminal, and standard input is the source"}
        .with_advice("put the password in REDISCLI_AUTH");
  }
  const char* const typed = ::getpass("Password: ");
  if (typed == nullptr) throw Error{ErrorKind::usage, "--askpass could not read a password"};
  return typed;
}

/// For a private key that is encrypted. All copies of the result share one answer.
std::function<std::string()> passphrase_asker(const char* prompt) {
  return [prompt, answer = std::make_shared<std::optional<std::string>>()] {
    if (!*answer) {
      const char* const typed = ::getpass(prompt);
      *answer = typed == nullptr ? "" : typed;
    }
    return **answer;
  };
}

/// A variable that is set and empty means no password.
std::optional<std::string> password_in(const char* variable) {
  const char* const value = std::getenv(variable);
  return value == nullptr || *value == '\0' ? std::nullopt : std::optional<std::string>{value};
}

void add_address_mapping(ConnectionOptions& connection, const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos) throw Error{ErrorKind::usage, quote(text) + " is not FROM=TO"};
  connection.address_map[text.substr(0, equals)] = text.substr(equals + 1);
}

void declare_live_options(Command& command, ConnectionArguments& given, LiveOptions& live) {
  command.section("A source that is a URL");
  command.choice<Via>(
      "--via", live.via, {"sync", "scan"},
      "sync takes a snapshot as a replica would, which makes the server fork. scan reads key by "
      "key, which is no snapshot. Default: sync, or scan if the server refuses it");
  command.flag("--prefer-replica", live.prefers_replica,
               "Read each shard from a healthy replica where there is one");
  command.value(
      "--source-rate", "SIZE", live.rate,
      [](std::string_view text) { return above_zero(parse_size(text)); },
      "Scan, and read at most this many bytes a second from each shard");
  command.text("--source-cacert", "FILE", given.source_authorities,
               "In place of --cacert, for the source. RDBKIT_SOURCE_AUTH likewise takes the place "
               "of REDISCLI_AUTH");
  command.text("--source-cert", "FILE", given.source_certificate,
               "In place of --cert, for the source");
  command.text("--source-key", "FILE", given.source_private_key,
               "In place of --key, for the source");
}

}  // namespace

void declare_connection_options(Command& command, ConnectionArguments& given, LiveOptions& live) {
  declare_live_options(command, given, live);
  ConnectionOptions& connection = given.common;
  command.section("Any connection");
  command.flag("--askpass", given.asks_for_password,
               "Ask for the password, instead of taking it from REDISCLI_AUTH. A Sentinel's own is "
               "in RDBKIT_SENTINEL_AUTH");
  command.text("--cacert", "FILE", connection.tls.authorities,
               "The authorities to trust, instead of the system's");
  command.text("--cert", "FILE", connection.tls.certificate,
               "A certificate to present to the server");
  command.text("--key", "FILE", connection.tls.private_key, "The private key of that certificate");
  command.text("--sni", "NAME", connection.tls.server_name,
               "The name to ask for, and to find in the certificate, instead of the URL's host");
  command.value(
      "--timeout", "DURATION", connection.timeout,
      [](std::string_view text) {
        return std::chrono::microseconds{above_zero(parse_duration_us(text))};
      },
      "How long a server may be silent, or a cluster put a key off (default: 30s)");
  command.flag("--insecure", connection.tls.skips_verification,
               "Do not verify the server's certificate");
  command
      .option("--map-address", "FROM=TO",
              "Dial TO (host:port) where a cluster or a Sentinel announces FROM. Repeatable",
              [&connection](const std::string& text) { add_address_mapping(connection, text); })
      .repeatable();
}

void take_passwords(ConnectionArguments& given, const Sources& sources) {
  ConnectionOptions& connection = given.common;
  connection.tls.get_passphrase = passphrase_asker("Enter PEM pass phrase:");
  connection.password =
      given.asks_for_password ? ask_for_password(sources) : password_in("REDISCLI_AUTH");
  connection.sentinel_password = password_in("RDBKIT_SENTINEL_AUTH");
}

ConnectionOptions connection_for_source(const ConnectionArguments& given) {
  ConnectionOptions connection = given.common;
  if (std::getenv("RDBKIT_SOURCE_AUTH") != nullptr)
    connection.password = password_in("RDBKIT_SOURCE_AUTH");
  TlsOptions& tls = connection.tls;
  if (!given.source_authorities.empty()) tls.authorities = given.source_authorities;
  if (!given.source_certificate.empty() || !given.source_private_key.empty()) {
    tls.certificate = given.source_certificate;
    tls.private_key = given.source_private_key;
    tls.get_passphrase = passphrase_asker("Enter PEM pass phrase for the source:");
  }
  return connection;
}

}  // namespace rdbkit::tools
