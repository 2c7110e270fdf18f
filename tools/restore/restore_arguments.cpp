#include "tools/restore/restore_arguments.hpp"

#include <array>
#include <chrono>

#include "libcore/base/output_paths.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/convert/edit_options.hpp"

namespace rdbkit::tools {
namespace {

/// Checks the URL while the command line is parsed, so that an error names the option.
std::string checked_url(const std::string& url) {
  check_restore_request({}, url, {});
  return url;
}

void declare_server_options(Command& command, RestoreArguments& given) {
  command.section("The server");
  command
      .value("--to", "URL", given.url, checked_url,
             "redis://[user@]host[:port][/db], rediss://... for TLS, unix://[user@]/path or "
             "redis+sentinel://host:port/name. For a "
             "cluster, any of its nodes. /db is where a source's one database goes")
      .required();
  command.flag(
      "--proxy", given.job.is_proxy,
      "The server is a proxy such as twemproxy: send only commands with one key. Needs --target");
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
  command.flag("--verify-only", options.verifies_only,
               "Compare, and write nothing. Keys that only the server has give status 1 too");
  command.flag("--delete-extra", options.deletes_extra,
               "Remove the server's keys that the source lacks, within the filters");
  command.flag("--dry-run", options.dry_run, "Make the first checks only, and write nothing");
  command.value(
      "--rate", "SIZE", options.rate,
      [](std::string_view text) { return above_zero(parse_size(text)); },
      "Send at most this many bytes a second");
  command.flag("--allow-eviction", options.allows_eviction,
               "Go on although the data will not fit, or the server starts to evict keys");
}

void declare_following_options(Command& command, RestoreArguments& given) {
  const auto duration = [](std::string_view text) {
    return std::chrono::microseconds{parse_duration_us(text)};
  };
  command.section("Following a live source");
  command.flag("--follow", given.follows, "After the copy, keep applying the source's changes");
  command.value("--until-idle", "DURATION", given.until_idle, duration,
                "Exit once the source has had no write for this long, and the target has confirmed "
                "everything");
  command.text("--state", "FILE", given.state_file,
               "Keep the position in this file, and carry on from it after a stop");
  command.value("--retry-for", "DURATION", given.retry_for, duration,
                "How long to keep trying when a server is out of reach (default: 10m)");
}

}  // namespace

Command declare_restore_command(RestoreArguments& given) {
  Command command{"cache-restore",
                  "Put a dump, a log or a live server into a running server or cluster"};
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
      .example("Move a live server, and exit when its clients have stopped writing",
               "cache-restore redis://old.internal --to redis://new.internal --follow --state "
               "move.state --until-idle 5s")
      .example("Bring back the sessions of an old backup, with the time that they had left",
               "cache-restore old.rdb.zst --match 'session:*' --ttl-shift auto "
               "--to unix:///run/redis/redis.sock");
  declare_server_options(command, given);
  declare_writing_options(command, given.job);
  declare_following_options(command, given);
  declare_edit_options(command, given.job.edits);
  declare_stats_option(command, given.stats_file);
  declare_db_map_option(command, given.job.edits);
  declare_shared_options(command, given.shared, Access::writes);
  return command;
}

FollowOptions follow_options(const RestoreArguments& given) {
  FollowOptions options{
      .restore = given.job, .until_idle = given.until_idle, .state_file = given.state_file};
  if (given.retry_for) options.retry_for = *given.retry_for;
  return options;
}

void complete_restore_arguments(RestoreArguments& given) {
  const auto take_shared_options = [&given] {
    given.job.source = given.shared.source;
    given.job.target = given.shared.target;
    given.job.connection = given.shared.connection.common;
  };
  const Sources& sources = given.shared.sources;
  take_shared_options();
  if (!given.follows && (given.until_idle || given.retry_for || !given.state_file.empty())) {
    throw Error{ErrorKind::usage, "--until-idle, --state and --retry-for need --follow"};
  }
  if (given.follows && sources.size() != 1) {
    throw Error{ErrorKind::usage, "--follow takes one source: a server, or any node of a cluster"};
  }
  if (!given.state_file.empty() && !given.stats_file.empty() &&
      will_lie_within(given.stats_file, given.state_file)) {
    throw Error{ErrorKind::usage, "--stats and --state need different files"};
  }
  given.follows ? check_follow_request(sources.front(), given.url, follow_options(given))
                : check_restore_request(sources, given.url, given.job);
  complete_shared_options(given.shared);
  take_shared_options();
}

}  // namespace rdbkit::tools
