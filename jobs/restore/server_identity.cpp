#include "jobs/restore/server_identity.hpp"

#include <algorithm>

#include "jobs/live/node_facts.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/since.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

/// Whether `other` has every feature of `server`, and loads its format.
bool is_superseded_by(const Server& server, const Server& other) {
  const Since since =
      server.family == Family::redis ? since_redis(server.release) : since_valkey(server.release);
  return since.includes(other) && other.loads(server.format);
}

}  // namespace

std::optional<Server> identify_server(net::ReplyView hello, std::string_view info,
                                      const std::optional<Server>& named) {
  const auto [version, found] = read_told_version(hello, info);
  // For a release that the table lacks, prefer the server that the user named to the nearest row.
  if (found && !(named && found->borrows_row())) return found;
  if (named) return std::nullopt;
  throw Error{ErrorKind::unsupported, version.empty() ? "the server does not tell its version"
                                                      : "the server's version " + quote(version) +
                                                            " is not one that rdbkit knows"}
      .with_advice(phrase("name a server that it is compatible with in {}", Remedy::target));
}

Server server_that_suits_all(std::span<const Server> masters, const Diagnostics& diagnostics) {
  const auto oldest = std::ranges::find_if(masters, [masters](const Server& server) {
    return std::ranges::all_of(
        masters, [&server](const Server& other) { return is_superseded_by(server, other); });
  });
  if (oldest == masters.end()) {
    throw Error{ErrorKind::unsupported,
                "the masters run releases of Redis and Valkey that do not take each other's values"}
        .with_advice("finish moving the cluster first");
  }
  Server common = *oldest;
  bool are_alike = true;
  for (const Server& other : masters) {
    are_alike &= other.name == common.name;
    common.backlen_is_certain &= other.backlen_is_certain && other.backlen == common.backlen;
    common.features.counts_stream_entries |= other.features.counts_stream_entries;
  }
  if (!are_alike) {
    diagnostics.warn(
        "the masters run different releases, so values are written, and memory is "
        "estimated, for the oldest: " +
        common.title());
  }
  return common;
}

}  // namespace rdbkit::jobs
