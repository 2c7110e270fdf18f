#include "tools/cli/shared_options.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "libcore/base/limits.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"
#include "tools/cli/quantities.hpp"

namespace rdbkit::tools {
namespace {

/// A handler that appends `parse(text)` to a list.
template <class List, class Parse>
Option::Handler appending_to(List& list, Parse parse) {
  return [&list, parse](const std::string& text) { list.emplace_back(parse(text)); };
}

Moment parse_moment(std::string_view text) {
  if (equals_ignoring_case(text, "now")) return {Moment::Kind::clock};
  if (equals_ignoring_case(text, "saved")) return {Moment::Kind::saved};
  return {Moment::Kind::fixed, parse_time(text)};
}

std::uint32_t parse_selected_db(std::string_view text) {
  const auto db = parse_unsigned(text);  // As a count, "0,100" would be one number.
  if (!db || *db >= limits::databases) {
    throw Error(ErrorKind::usage, quote(text) + " is no database; repeat the option for several");
  }
  return static_cast<std::uint32_t>(*db);
}

std::vector<std::string> value_type_names() {
  std::vector<std::string> names;
  names.reserve(all_value_types.size());
  for (const ValueType type : all_value_types) names.emplace_back(name_of(type));
  return names;
}

ValueType parse_selected_type(std::string_view text) {
  return all_value_types.at(find_word(text, value_type_names()));
}

void apply_setting(SharedOptions& options, std::string_view text) {
  const std::size_t equals = text.find('=');
  if (equals == std::string_view::npos) {
    throw Error(ErrorKind::usage, quote(text) + " is not NAME=VALUE");
  }
  options.target.config.set(text.substr(0, equals), text.substr(equals + 1));
  options.set_directly.set(text.substr(0, equals), text.substr(equals + 1));
}

void add_source(SharedOptions& options, const std::string& path) {
  if (path == "-" && std::ranges::count(options.sources, "-") != 0) {
    throw Error(ErrorKind::usage, "standard input can be read only once");
  }
  options.sources.push_back(path);
}

std::string checked_server_name(const std::string& text) {
  name_server(text);
  return text;
}

/// "[FILE:]N"
LogOffset parse_log_offset(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  const bool has_file = colon != std::string_view::npos;
  const auto offset = parse_unsigned(has_file ? text.substr(colon + 1) : text);
  if (!offset) {
    throw Error{ErrorKind::usage, quote(text) + " is not an offset"}.with_advice(
        "give a number of bytes or FILE:BYTES, as `rdb-inspect log` shows them");
  }
  return {has_file ? std::string{text.substr(0, colon)} : std::string{}, *offset};
}

unsigned parse_thread_count(std::string_view text) {
  constexpr std::uint64_t most_threads = 1024;
  const std::uint64_t count = parse_count(text);
  if (count >= 1 && count <= most_threads) return static_cast<unsigned>(count);
  throw Error{ErrorKind::usage, "it must be from 1 to " + std::to_string(most_threads)};
}

void declare_server_options(Command& command, SharedOptions& options, Access access) {
  std::vector<std::string> servers;
  for (const ServerName& server : tested_servers()) servers.push_back(server.series);
  const bool is_reading = access == Access::reads;

  command.section("Server");
  command
      .value("--target", "SERVER", options.target.server, checked_server_name,
             "The server that will load the data, such as redis-7.4, valkey-9.1 or redis-7.2.11. "
             "Default: the one that wrote it.")
      .suggest(servers);
  command
      .value("--written-by", "SERVER", options.source.written_by, checked_server_name,
             "The server that wrote a log which does not say.")
      .suggest(servers);
  command.value("--config", "FILE", options.target.config, Config::from_file,
                "Take the server's settings from a redis.conf, or from what CONFIG GET * printed.");
  command
      .option("--set", "NAME=VALUE", "One setting, under its redis.conf name. Repeatable.",
              [&options](const std::string& text) { apply_setting(options, text); })
      .repeatable();
  command.choice<Role>("--role", options.target.role, {"master", "replica"},
                       fmt::format("A master drops keys that have expired, and a replica keeps "
                                   "them. Default: {}.",
                                   is_reading ? "replica" : "master"));
  command
      .value("--now", "TIME", options.target.now, parse_moment,
             fmt::format("The time that decides what has expired. ISO 8601, Unix seconds or "
                         "milliseconds, now, or saved (the source's own time). Default: {}.",
                         is_reading ? "saved for a dump, otherwise now" : "now"))
      .suggest({"now", "saved"});
}

void declare_filter_options(Command& command, KeySelection& selection) {
  command.section("Filters (each repeatable)");
  command
      .option("--db", "N", "Only this database.",
              appending_to(selection.databases, parse_selected_db))
      .repeatable();
  command
      .option("--type", "TYPE", "Only string, list, set, zset, hash, stream, array or module keys.",
              appending_to(selection.types, parse_selected_type))
      .repeatable()
      .suggest(value_type_names());
  command
      .option("--match", "GLOB", "Only keys that match, as KEYS would match them.",
              appending_to(selection.patterns, std::identity{}))
      .repeatable();
  command
      .option("--exclude", "GLOB", "Not the keys that match.",
              appending_to(selection.excluded_patterns, std::identity{}))
      .repeatable();
}

void declare_cut_options(Command& command, CutPoints& cuts) {
  command.section("Point in time, for a log");
  command.value("--until", "TIME", cuts.until_time, parse_time,
                "Stop the replay at this time. The log needs #TS lines.");
  command.value("--until-offset", "[FILE:]N", cuts.until_offset, parse_log_offset,
                "Stop before the record at this byte offset.");
  command.text("--until-command", "NAME", cuts.until_command,
               "Stop before the one record of this command, such as flushall.");
  command
      .option("--skip-command", "NAME", "Leave out the one record of this command. Repeatable.",
              appending_to(cuts.skip_commands, std::identity{}))
      .repeatable();
  command
      .option("--skip-offset", "[FILE:]N", "Leave out the record at this byte offset. Repeatable.",
              appending_to(cuts.skip_offsets, parse_log_offset))
      .repeatable();
  command.flag("--every", cuts.skips_every_match,
               "Let --skip-command take every record that matches.");
}

void declare_general_options(Command& command, SharedOptions& options) {
  command.section("General");
  command
      .optional_value("--salvage", "stop",
                      "Carry on past damage, and report the bytes that were skipped. With =stop, "
                      "keep only what precedes the first damage.",
                      [&options](const std::string& text) {
                        const bool stops = !text.empty() && find_word(text, {"stop"}) == 0;
                        options.source.salvage = stops ? SalvageMode::stop : SalvageMode::resume;
                      })
      .suggest({"stop"});
  command
      .option("--member", "PATH",
              "The file or directory to read in an archive. Several are shards.",
              appending_to(options.source.members, std::identity{}))
      .repeatable();
  command.flag("--part", options.source.accepts_part,
               "Accept a file that is only one part of a multi-part log.");
  command.flag("--apply-peer-writes", options.source.applies_peer_writes,
               "Apply the writes that an active replica of KeyDB logged for its peers, as RREPLAY. "
               "KeyDB itself drops them when it loads its log.");
  command.flag("--all-slots", options.source.needs_all_slots,
               "Exit with 1 if the sources' cluster slots suggest a missing or repeated shard.");
  command.value("--seed", "N", options.source.seed, parse_count,
                "Seed every random choice. Default: 0.");
  command.value("--threads", "N", options.threads, parse_thread_count,
                "Work on at most N threads. Default: as many as this process has CPUs, by its "
                "affinity and its container's quota.");
  command.choice<KeyFormat>("--key-format", options.key_format, {"escaped", "hex", "utf8"},
                            "Print keys as UTF-8 with \\xHH escapes, or in hexadecimal. Under "
                            "utf8, JSON has ordinary strings, and {\"hex\": ...} for other bytes.");
  command.choice<KeyFormat>(
      "--source-key-format", options.source.key_format, {"escaped", "hex", "utf8"},
      "The --key-format of a source in JSON Lines, for lines that do not name theirs.");
  command.flag("-q,--quiet", "Print no progress and no notes. Warnings remain.",
               [&options] { options.verbosity = Verbosity::quiet; });
}

}  // namespace

void declare_shared_options(Command& command, SharedOptions& options, Access access) {
  command
      .positional("SOURCE",
                  "A dump, a log, a log's directory or manifest, a data directory, a directory of "
                  "shards, a tar or zip archive of one of those, or - for standard input. Files "
                  "may be compressed with zstd, gzip, bzip2, xz or LZ4. Or a live server or "
                  "cluster: redis://[user@]host[:port][/db], rediss://..., unix:///path or "
                  "redis+sentinel://host:port/name.",
                  [&options](const std::string& path) { add_source(options, path); })
      .repeatable();
  declare_server_options(command, options, access);
  declare_filter_options(command, options.source.keys);
  declare_cut_options(command, options.source.cuts);
  declare_connection_options(command, options.connection, options.source.live);
  declare_general_options(command, options);
}

void complete_shared_options(SharedOptions& options) {
  take_passwords(options.connection, options.sources);
  options.source.live.connection = connection_for_source(options.connection);
}

}  // namespace rdbkit::tools
