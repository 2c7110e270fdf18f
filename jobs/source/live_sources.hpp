#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "aof/source/source_location.hpp"
#include "jobs/live/live_server.hpp"
#include "rdbkit/config.hpp"
#include "rdbkit/source.hpp"

/// What a job does about the sources that are URLs.
namespace rdbkit::jobs {

/// Nothing if `source` is a path. Throws a usage Error for a malformed URL.
std::optional<net::ServerUrl> url_of_source(const std::string& source);

bool any_uses_tls(const Sources& sources);

/// Throws a usage Error if the options for live sources contradict each other or the sources.
void check_live_options(const Sources& sources, const SourceOptions& options);

/// The job's selection, with the database that the URLs name.
KeySelection selection_with_url_database(const Sources& sources, KeySelection selection);

/// One for each shard. `server` must outlive them.
std::vector<aof::SourceLocation> locate_live_shards(LiveServer& server);

/// Throws a usage Error if the URL names a database that the server is known to lack.
void check_url_database(LiveServer& server);

/// The server's own settings, as far as `given` does not name them.
Config with_settings_of(LiveServer& server, Config given);

}  // namespace rdbkit::jobs
