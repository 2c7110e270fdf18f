#include "tools/restore/restore_options.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>

#include "tools/cli/quantities.hpp"
#include "tools/convert/account_report.hpp"

namespace rdbkit::tools {
namespace {

template <class Number>
Number above_zero(Number number) {
  if (number <= 0) throw Error{ErrorKind::usage, "it must be above zero"};
  return number;
}

void declare_server_options(Command& command, RestoreOptions& options) {
  net::DispatcherOptions& dispatcher = options.dispatcher;
  command.section("The server");
  command
      .value("--to", "URL", dispatcher.url, net::parse_server_url,
             "redis://[user@]host[:port][/db], rediss://... for TLS, or unix://[user@]/path. For a "
             "cluster, any of its nodes. /db is where a source's one database goes")
      .required();
  command.flag("--askpass", options.ask_for_password,
               "Ask for the password, instead of taking it from REDISCLI_AUTH");
  command.text("--cacert", "FILE", dispatcher.tls.authorities,
               "The authorities to trust, instead of the system's");
  command.text("--cert", "FILE", dispatcher.tls.certificate,
               "A certificate to present to the server");
  command.text("--key", "FILE", dispatcher.tls.private_key, "The private key of that certificate");
  command.text("--sni", "NAME", dispatcher.tls.server_name,
               "The name to ask for, and to find in the certificate, instead of the URL's host");
  command.value(
      "--timeout", "DURATION", dispatcher.timeout,
      [](std::string_view text) {
        constexpr std::int64_t a_year_us = 365LL * 86'400'000'000;
        return std::chrono::microseconds{std::min(above_zero(parse_duration_us(text)), a_year_us)};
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
        using enum jobs::IfPresent;
        constexpr auto rules = std::to_array<jobs::ConflictRule>(
            {{error}, {skip}, {replace}, {error, true}, {skip, true}, {replace, true}});
        options.conflicts = rules.at(index);
      });
  command.flag("--verify", options.verify, "Read everything back and compare it");
  command.flag("--dry-run", options.dry_run, "Make the first checks only, and write nothing");
  command.value(
      "--rate", "SIZE", options.dispatcher.rate,
      [](std::string_view text) { return above_zero(parse_size(text)); },
      "Send at most this many bytes a second");
  command.flag("--allow-eviction", options.allow_eviction,
               "Go on although the data will not fit, or the server starts to evict keys");
}

std::string ask_for_password(const RestoreOptions& options) {
  // Without a terminal, getpass() reads a line of standard input.
  const bool reads_input = std::ranges::count(options.shared.sources, "-") > 0;
  if (reads_input && !std::ifstream{"/dev/tty"}) {
    throw Error{ErrorKind::usage, "--askpass has no terminal, and standard input is the source"}
        .with_advice("put the password in REDISCLI_AUTH");
  }
  const char* const typed = ::getpass("Password: ");
  if (typed == nullptr) throw Error{ErrorKind::usage, "--askpass could not read a password"};
  return typed;
}

}  // namespace

Command declare_restore_command(RestoreOptions& options) {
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
  declare_server_options(command, options);
  declare_writing_options(command, options);
  declare_edit_options(command, options.edits);
  declare_stats_option(command, options.stats_file);
  declare_db_map_option(command, options.edits);
  declare_shared_options(command, options.shared, Access::writes);
  return command;
}

void complete_restore_options(RestoreOptions& options) {
  for (const std::string& source : options.shared.sources) {
    // Failing to open it would print it, password and all.
    if (source.find("://") == std::string::npos) continue;
    throw Error{ErrorKind::usage, "a source is a file, not a URL"}.with_advice(
        "to copy a server, pipe `redis-cli --rdb -` into the source -");
  }
  const net::TlsOptions& tls = options.dispatcher.tls;
  const bool has_tls_options = !tls.authorities.empty() || !tls.certificate.empty() ||
                               !tls.private_key.empty() || !tls.server_name.empty();
  if (has_tls_options && !options.dispatcher.url.tls) {
    throw Error{ErrorKind::usage, "--cacert, --cert, --key and --sni need a rediss:// URL"};
  }
  if (!tls.private_key.empty() && tls.certificate.empty()) {
    throw Error{ErrorKind::usage, "--key needs --cert"};
  }
  if (options.dry_run && options.verify) {
    throw Error{ErrorKind::usage, "--dry-run writes nothing that --verify could read back"};
  }
  if (options.ask_for_password) {
    options.dispatcher.password = ask_for_password(options);
  } else if (const char* password = std::getenv("REDISCLI_AUTH"); password && *password != '\0') {
    options.dispatcher.password = password;
  }
}

}  // namespace rdbkit::tools
