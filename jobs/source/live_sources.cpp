#include "jobs/source/live_sources.hpp"

#include <algorithm>
#include <filesystem>
#include <system_error>

#include "libcore/base/phrase_format.hpp"
#include "libcore/profile/settings.hpp"
#include "net/connection_options.hpp"

namespace rdbkit::jobs {

std::optional<net::ServerUrl> url_of_source(const std::string& source) {
  if (std::error_code absent;
      !net::is_server_url(source) || std::filesystem::exists(source, absent)) {
    return std::nullopt;
  }
  return net::parse_server_url(source);
}

bool any_uses_tls(const Sources& sources) {
  return std::ranges::any_of(sources, [](const std::string& source) {
    const auto url = url_of_source(source);
    return url && url->tls;
  });
}

void check_live_options(const Sources& sources, const SourceOptions& options) {
  const LiveOptions& live = options.live;
  const auto is_live = [](const std::string& source) { return url_of_source(source).has_value(); };
  if (std::ranges::count_if(sources, is_live) == 0) {
    if (!live.via && !live.prefers_replica && live.rate == 0) return;
    throw Error{ErrorKind::usage, phrase("{}, {} and {} need a source that is a URL", Remedy::via,
                                         Remedy::prefers_replica, Remedy::source_rate)};
  }
  if (live.rate != 0 && live.via == Via::sync) {
    throw Error{ErrorKind::usage,
                phrase("{} is for a scan: a slow sync would keep the server's fork alive",
                       Remedy::source_rate)};
  }
  if (!options.cuts.empty()) {
    throw Error{ErrorKind::usage, "a live server has no records to stop at or to skip"}.with_advice(
        phrase("cuts such as {} and {} need a log", Remedy::until_time, Remedy::skip_commands));
  }
}

KeySelection selection_with_url_database(const Sources& sources, KeySelection selection) {
  std::optional<std::uint32_t> named;
  for (const std::string& source : sources) {
    const auto url = url_of_source(source);
    if (!url || !url->database) continue;
    if (named && named != url->database) {
      throw Error{ErrorKind::usage,
                  phrase("the URLs name different databases, but a /N means {} for every source",
                         Remedy{Remedy::databases, "N"})};
    }
    named = url->database;
  }
  if (named && std::ranges::count(selection.databases, *named) == 0)
    selection.databases.push_back(*named);
  return selection;
}

std::vector<aof::SourceLocation> locate_live_shards(LiveServer& server) {
  std::vector<aof::SourceLocation> locations;
  locations.reserve(server.shards().size());
  for (std::size_t shard = 0; shard < server.shards().size(); ++shard) {
    locations.push_back({.name = server.shards()[shard].name,
                         .open_dump = [&server, shard] { return server.open(shard); }});
  }
  return locations;
}

void check_url_database(LiveServer& server) {
  const std::optional<std::uint32_t> named = server.access().route.url.database;
  if (!named || !server.facts().tells_settings) return;
  Profile profile{server.facts().server, server.facts().config};
  profile.settings.cluster_enabled = server.is_cluster();
  if (*named < profile.database_count()) return;
  throw Error{ErrorKind::usage,
              "the URL names database " + std::to_string(*named) + ", which the server lacks"}
      .in_file(server.shards().front().name);
}

Config with_settings_of(LiveServer& server, Config given) {
  for (const Config::Entry& entry : server.facts().config.entries()) {
    if (!given.get(entry.name)) given.set(entry.name, entry.arguments.front());
  }
  return given;
}

}  // namespace rdbkit::jobs
