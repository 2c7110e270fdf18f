#include "jobs/restore/restore_request.hpp"

#include <utility>

#include "jobs/source/live_sources.hpp"
#include "libcore/base/phrase_format.hpp"
#include "net/connection_options.hpp"

namespace rdbkit::jobs {
namespace {

void check_restore_modes(const RestoreOptions& options) {
  const auto refuse = [](Phrase cause) { throw Error{ErrorKind::usage, std::move(cause)}; };
  if (options.dry_run && options.verify) {
    refuse(phrase("{} writes nothing that {} could read back", Remedy::dry_run, Remedy::verify));
  }
  if (options.verifies_only && (options.dry_run || options.deletes_extra)) {
    refuse(phrase("{} only compares, so it cannot go with {}", Remedy::verifies_only,
                  options.dry_run ? Remedy::dry_run : Remedy::deletes_extra));
  }
  if (options.deletes_extra && options.source.salvage != SalvageMode::off) {
    refuse(phrase("{} would remove the keys that {} cannot read", Remedy::deletes_extra,
                  Remedy::salvage));
  }
  if (options.deletes_extra && options.source.accepts_part) {
    refuse(phrase("{} would remove the keys of the parts that {} leaves out", Remedy::deletes_extra,
                  Remedy::accepts_part));
  }
  if (options.is_proxy && options.target.server.empty()) {
    refuse(phrase("{} needs {}, since a proxy does not tell the version of its servers",
                  Remedy::is_proxy, Remedy::target));
  }
  if (options.is_proxy && options.deletes_extra) {
    refuse(phrase("{} needs SCAN, which {} rules out", Remedy::deletes_extra, Remedy::is_proxy));
  }
}

}  // namespace

RestoreOptions with_shared_connection(RestoreOptions options) {
  options.connection = net::asking_once(std::move(options.connection));
  if (!options.source.live.connection) options.source.live.connection = options.connection;
  return options;
}

}  // namespace rdbkit::jobs

namespace rdbkit {

void check_restore_request(const Sources& sources, const std::string& url,
                           const RestoreOptions& options) {
  const net::ServerUrl server = net::parse_server_url(url);
  for (const std::string& source : sources) {
    // The error from opening a URL as a file would repeat it, with any password in it.
    if (source.find("://") != std::string::npos) net::parse_server_url(source);
  }
  const bool uses_tls = server.tls || jobs::any_uses_tls(sources);
  net::check_connection_options(options.connection, uses_tls);
  if (const auto& own = options.source.live.connection)
    net::check_connection_options(*own, uses_tls);
  jobs::check_restore_modes(options);
}

}  // namespace rdbkit
