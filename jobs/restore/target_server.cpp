#include "jobs/restore/target_server.hpp"

#include <algorithm>

#include "jobs/convert/planning.hpp"
#include "jobs/live/live_server.hpp"
#include "jobs/restore/refusals.hpp"
#include "libcore/base/phrase_format.hpp"

namespace rdbkit::jobs {
namespace {

net::Dispatcher connect_to_target(const net::ServerUrl& url, const RestoreOptions& options,
                                  const Job& job) {
  try {
    return {{.route = {url, options.connection},
             .rate = options.rate,
             .stop = job.progress().stop_token(),
             .advice_for = restore_advice_for,
             .is_proxy = options.is_proxy},
            system_clock()};
  } catch (const Error& error) {
    // A proxy hangs up on the first question about the server itself.
    if (options.is_proxy || !error.cause().ends_with("the server closed it")) throw;
    throw Error{error.kind(), error.message()}
        .with_advice(phrase("a proxy such as twemproxy needs {}", Remedy::is_proxy))
        .as_transient();
  }
}

}  // namespace

TargetServer::TargetServer(const net::ServerUrl& url, const RestoreOptions& options, const Job& job,
                           const Diagnostics& about_server)
    : options_(&options),
      job_(&job),
      dispatcher_(connect_to_target(url, options, job)),
      facts_(learn_about_server(dispatcher_,
                                {.server = job.options().target,
                                 .config = job.options().config,
                                 .may_evict = options.allows_eviction,
                                 .is_proxy = options.is_proxy,
                                 .only_reads = options.verifies_only},
                                system_clock(), about_server)),
      destination_{.dispatcher = dispatcher_,
                   .facts = facts_,
                   .conflicts = options.on_conflict,
                   .allows_eviction = options.allows_eviction,
                   .is_dry_run = options.dry_run,
                   .diagnostics = job.diagnostics(),
                   .databases = {facts_, url.database, about_server}} {}

/// If some data needs a command that the server denies, and the user allows its loss, the data is
/// converted as if the server lacked the feature.
Conversion TargetServer::conversion() const {
  const ServerFacts& facts = facts_;
  Conversion conversion = plan_conversion(options_->edits, *job_);
  const auto may_lose = [&conversion](LossKind kind) {
    return std::ranges::count(conversion.allowed_losses, kind) > 0;
  };
  Features& features = conversion.target.emplace(facts.server).features;
  if (!facts.allows_functions && may_lose(LossKind::functions)) features.functions = false;
  if (!facts.allows_restore && may_lose(LossKind::vector_sets)) features.vector_sets = false;
  if (!facts.allows_restore && may_lose(LossKind::key_metadata)) features.key_metadata = false;
  // No command restores an aux record, so those get a warning whatever the server has.
  conversion.may_have_module = [&facts](const FamilyModule& module) {
    return facts.masters.empty() || facts.modules.contains(module.name) || module.name == "search";
  };
  conversion.takes_carried_keys = true;
  conversion.is_for_cluster = facts.is_cluster;
  conversion.config = facts.config;
  // The conversion must let every database through. DatabasePlacement judges a cluster's later.
  conversion.config.set("cluster-enabled", "no");
  const ConflictRule& rule = options_->on_conflict;
  if (rule.if_present == IfPresent::skip) conversion.on_conflict = OnConflict::first;
  if (rule.if_present == IfPresent::replace) conversion.on_conflict = OnConflict::last;
  if (rule.prefers_owner) conversion.on_conflict = OnConflict::owner;
  return conversion;
}

void TargetServer::check_is_not(LiveServer& source, const Diagnostics& diagnostics) const {
  const auto history = net::info_field(source.facts().info, "master_replid");
  bool is_same =
      history && std::ranges::count(facts_.masters, *history, &MasterState::replication_id) != 0;
  // With INFO, the ids decide: two clusters behind NAT may announce the same addresses.
  if (!history || facts_.masters.empty()) {
    for (std::size_t master = 0; master < dispatcher_.master_count(); ++master) {
      is_same |= dispatcher_.address_of(master) == source.shards().front().master.address;
    }
    const bool overwrites =
        options_->on_conflict.if_present == IfPresent::replace || options_->deletes_extra;
    if (!is_same && overwrites && !facts_.is_proxy) {
      diagnostics.warn(
          "unjudged: whether the target is the source under another address, since one of them "
          "denies INFO");
    }
  }
  if (!is_same) return;
  throw Error{ErrorKind::usage,
              "the target is the source itself or its master, and a source is never written to"}
      .in_file(destination_.server_name())
      .with_advice("to copy within one server, save its keys in a dump first, and restore that");
}

}  // namespace rdbkit::jobs
