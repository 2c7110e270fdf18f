#include "tools/restore/restore_arguments.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <fstream>

#include "tools/cli/quantities.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/convert/edit_options.hpp"

namespace rdbkit::tools {
namespace {

template <class Number>
Number above_zero(Number number) {
  if (number <= 0) throw Error{ErrorKind::usage, "it must be above zero"};
  return number;
}

/// Checks the URL while the command line is parsed, so that an error names the option.
std::string checked_url(const std::string& url) {
  check_restore_request({}, url, {});
  return url;
}

void declare_server_options(Command& command, RestoreArguments& given) {
  ConnectionOptions& connection = given.job.connection;
  command.section("The server");
  command
      .value("--to", "URL", given.url, checked_url,
             "redis://[user@]host[:port][/db], rediss://... for TLS, or unix://[user@]/path. For a "
             "cluster, any of its nodes. /db is where a source's one database goes")
      .required();
  command.flag("--askpass", given.asks_for_password,
               "Ask for the password, instead of taking it from REDISCLI_AUTH");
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
}

void declare_writing_options(Command& command, RestoreOptions& options) {
  command.section("Writing");
  command.one_of(
      "--on-conflict", {"error", "skip", "replace", "owner", "owner,skip", "owner,replace"},
      "What to do about a key that the server already has (default: error). skip finishes an "
      "interrupted run. owner settles a key that two sources have, as in rdb-convert",
      [&options](std::size_t index) {
        constexpr std::array choices{IfPresent::error, IfPresent::skip, IfPresent::replace};
        options.on_conflict = {.if_present = choices.at(index % choices.size()),
                               .prefers_owner = index >= choices.size()};
      });
  command.flag("--verify", options.verify, "Read everything back and compare it");
  command.flag("--dry-run", options.dry_run, "Make the first checks only, and write nothing");
  command.value(
      "--rate", "SIZE", options.rate,
      [](std::string_view text) { return above_zero(parse_size(text)); },
      "Send at most this many bytes a second");
  command.flag("--allow-eviction", options.allows_eviction,
               "Go on although the data will not fit, or the server starts to evict keys");
}

std::string ask_for_password(const RestoreArguments& given) {
  // Without a terminal, getpass() reads a line of standard input.
  const bool reads_input = std::ranges::count(given.shared.sources, "-") > 0;
  if (reads_input && !std::ifstream{"/dev/tty"}) {
    throw Error{ErrorKind::usage, "--askpass has no terminal, and standard input is the source"}
        .with_advice("put the password in REDISCLI_AUTH");
  }
  const char* const typed = ::getpass("Password: ");
  if (typed == nullptr) throw Error{ErrorKind::usage, "--askpass could not read a password"};
  return typed;
}

/// For a --key that is encrypted.
std::string ask_for_passphrase() {
  const char* const typed = ::getpass("Enter PEM pass phrase:");
  return typed == nullptr ? "" : typed;
}

}  // namespace

Command declare_restore_command(RestoreArguments& given) {
  Command command{"cache-restore", "Put a dump or a log into a running server or cluster"};
  command
      .describe(
          "Before the first write it checks the file, the versions, the user's permissions, the "
          "server's modules and free memory, and "
          "the keys that the server already has. Each key then appears whole or not at all, with "
          "its deadline, and big keys go in pieces that do not hold the server up.")
      .describe("The password comes from the variable REDISCLI_AUTH, or from --askpass.")
      .example("Warm a cache, and check the result",
               "cache-restore dump.rdb --to redis://cache.internal --verify")
      .example("Finish a run that was interrupted",
               "cache-restore dump.rdb --to redis://cache.internal --on-conflict skip")
      .example("Put three shards into a cluster of any size, over TLS",
               "cache-restore a.rdb b.rdb c.rdb --to rediss://admin@node1.internal --askpass")
      .example("Bring back the sessions of an old backup, with the time that they had left",
               "cache-restore old.rdb.zst --match 'session:*' --ttl-shift auto "
               "--to unix:///run/redis/redis.sock");
  declare_server_options(command, given);
  declare_writing_options(command, given.job);
  declare_edit_options(command, given.job.edits);
  declare_stats_option(command, given.stats_file);
  declare_db_map_option(command, given.job.edits);
  declare_shared_options(command, given.shared, Access::writes);
  return command;
}

void complete_restore_arguments(RestoreArguments& given) {
  given.job.source = given.shared.source;
  given.job.target = given.shared.target;
  check_restore_request(given.shared.sources, given.url, given.job);

  ConnectionOptions& connection = given.job.connection;
  connection.tls.get_passphrase = ask_for_passphrase;
  if (given.asks_for_password) {
    connection.password = ask_for_password(given);
  } else if (const char* password = std::getenv("REDISCLI_AUTH"); password && *password != '\0') {
    connection.password = password;
  }
}

}  // namespace rdbkit::tools
