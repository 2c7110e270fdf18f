#include "jobs/restore/server_facts.hpp"

#include <algorithm>
#include <cstdlib>

#include "jobs/restore/refusals.hpp"
#include "jobs/restore/server_identity.hpp"
#include "jobs/restore/server_settings.hpp"
#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "libcore/profile/accepted_settings.hpp"
#include "libcore/profile/settings.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::jobs {
namespace {

/// `infos` has each master's INFO, or is empty. Returns the first master's reply to HELLO.
net::KeptReply learn_version(net::Dispatcher& dispatcher, const std::vector<std::string>& infos,
                             const ServerHints& hints, ServerFacts& facts,
                             const Diagnostics& diagnostics) {
  std::vector<net::KeptReply> hellos;
  std::vector<Server> servers;
  facts.tells_version = true;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    const net::ReplyView hello =
        hellos.emplace_back(dispatcher.call(master, {"HELLO", "2"})).view();
    const auto told = identify_server(hello, infos.empty() ? "" : infos[master], hints.server);
    facts.tells_version &= told.has_value();
    servers.push_back((told ? told : hints.server).value());
  }
  facts.server = server_that_suits_all(servers, diagnostics);
  if (facts.tells_version && facts.server.borrows_row()) {
    diagnostics.warn(describe_borrowed_row(facts.server));
  }
  if (hints.server && hints.server->name != facts.server.name) {
    diagnostics.warn(
        phrase("{} is ignored, since the server is {}", Remedy::target, facts.server.title()));
  }
  return std::move(hellos.front());
}

/// Refuses a server that evicts and is nearly full. A server allocates memory when it first runs
/// each command, so even the checks would evict keys.
void refuse_full_cache(const net::Dispatcher& dispatcher, const ServerFacts& facts) {
  constexpr std::uint64_t room_for_questions = 512 * kib;
  for (std::size_t master = 0; master < facts.masters.size(); ++master) {
    const MasterState& state = facts.masters[master];
    if (state.maxmemory == 0 || !state.evicts() || state.databases.empty()) continue;
    if (state.room() >= room_for_questions) continue;
    throw Error{ErrorKind::unsupported,
                "only " + readable_size(state.room()) + " of the maxmemory of " +
                    readable_size(state.maxmemory) + " is free, so the server would evict keys (" +
                    printable(state.eviction_policy) + ") even for the checks"}
        .in_file(dispatcher.address_of(master).text())
        .with_advice(phrase("raise its maxmemory, or go on with {}", Remedy::allows_eviction));
  }
}

void learn_commands(ServerFacts& facts) {
  const Server& server = facts.server;
  // Older servers have no ACL or HELLO, and no test of a restore has been run on one.
  if (!has_command(server, "HELLO")) {
    throw Error{ErrorKind::unsupported, phrase("{} needs Redis 6.0 or later, and the server is {}",
                                               Remedy::restore, facts.server.title())}
        .with_advice(phrase("make a dump for it with {} {}, and start the server on that",
                            Remedy::convert, Remedy{Remedy::target, facts.server.exact_name()}));
  }
  const auto takes = [&server](net::Request::Words words) {
    return judge_command(server, {words.begin(), words.size()}).is_accepted();
  };
  facts.sets_deadlines = takes({"SET", "key", "value", "PXAT", "1"});
  facts.looks_up_many_members = has_command(server, "SMISMEMBER") && has_command(server, "ZMSCORE");
  facts.creates_consumers = takes({"XGROUP", "CREATECONSUMER", "key", "group", "consumer"});
  // The release that brought this setting also made RESTORE safe.
  facts.survives_bad_payloads = has_setting(server, "sanitize-dump-payload");
}

bool treats_keys_alike(net::Dispatcher& dispatcher, std::size_t master) {
  const net::KeptReply name = dispatcher.call(master, {"ACL", "WHOAMI"});
  if (name.view().is_error()) return false;
  const net::KeptReply user = dispatcher.call(master, {"ACL", "GETUSER", name.view().text()});
  // Before Redis 7.0 the patterns are a list.
  const net::ReplyView keys = user.view().field("keys");
  const std::vector<net::ReplyView> patterns = keys.items();
  const bool has_all = keys.text() == "~*" || (patterns.size() == 1 && patterns[0].text() == "*");
  return has_all && user.view().field("selectors").items().empty();
}

bool allows_transactions(net::Dispatcher& dispatcher, std::size_t master) {
  if (dispatcher.call(master, {"MULTI"}).view().is_error()) return false;
  if (!dispatcher.call(master, {"EXEC"}).view().is_error()) return true;
  dispatcher.call(master, {"DISCARD"});
  if (dispatcher.call(master, {"PING"}).view().text() != "QUEUED") return false;
  throw Error{ErrorKind::system, "the server begins a transaction, but has no command to end one"}
      .in_file(dispatcher.address_of(master).text())
      .with_advice("give it EXEC, or take MULTI away too");
}

/// Each master of a cluster has an ACL of its own.
void learn_permissions(net::Dispatcher& dispatcher, ServerFacts& facts) {
  facts.allows_functions = facts.allows_transactions = true;
  facts.allows_discard = facts.treats_keys_alike = true;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    facts.allows_functions &=
        !net::is_denial(dispatcher.call(master, {"FUNCTION", "LOAD", ""}).view());
    facts.allows_discard &= !net::is_denial(dispatcher.call(master, {"DISCARD"}).view());
    facts.treats_keys_alike &= treats_keys_alike(dispatcher, master);
    facts.allows_transactions &= allows_transactions(dispatcher, master);
  }
}

/// A key that is routed to `master`, if it has slots.
std::optional<std::string> probe_key_on(const net::Dispatcher& dispatcher, std::size_t master) {
  if (!dispatcher.is_cluster()) return "rdbkit-probe";
  for (std::uint16_t slot = 0; slot < cluster_slot_count; ++slot) {
    std::string key = "rdbkit-probe{" + net::tag_for_slot(slot) + '}';
    if (dispatcher.serves(key) && dispatcher.master_of(key) == master) return key;
  }
  return std::nullopt;
}

/// Finds out whether SET and RESTORE would run, without writing. Each gets an invalid argument,
/// which a server reports only if it has no other objection.
void probe_writes(net::Dispatcher& dispatcher, ServerFacts& facts) {
  const auto is_allowed = [&dispatcher](std::size_t master, const std::string& key,
                                        net::Request::Words command) {
    const net::KeptReply reply = dispatcher.call(0, key, command);
    const std::string_view code = reply.view().error_code();
    if (!code.empty() && code != "ERR" && code != "NOPERM") {
      throw restore_refusal(reply.view(), "writes").in_file(dispatcher.address_of(master).text());
    }
    return !net::is_denial(reply.view());
  };
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    const auto key = probe_key_on(dispatcher, master);
    if (!key) continue;
    if (!is_allowed(master, *key, {"SET", *key, "", "PX", "0"})) {
      throw Error{ErrorKind::system, "the server denies SET"}
          .in_file(dispatcher.address_of(master).text())
          .with_advice("grant the user the commands that write, or name another user in the URL");
    }
    if (!is_allowed(master, *key, {"RESTORE", *key, "-1", ""})) facts.allows_restore = false;
  }
}

void learn_modules(std::string_view info, ServerFacts& facts) {
  constexpr std::string_view label = "\nmodule:name=";
  for (std::size_t at = 0; (at = info.find(label)) != info.npos;) {
    info.remove_prefix(at + label.size());
    facts.modules.emplace(info.substr(0, info.find(',')));
  }
}

void learn_time(net::Dispatcher& dispatcher, ServerFacts& facts, const Diagnostics& diagnostics) {
  constexpr std::int64_t notable_lead_ms = 10'000;
  const net::KeptReply reply = dispatcher.call(0, {"TIME"});
  facts.tells_time = reply.view().items().size() == 2;
  if (!facts.tells_time) return;
  facts.clock_lead_ms = net::time_in(reply.view()) - facts.clock->now();
  if (std::abs(facts.clock_lead_ms) < notable_lead_ms) return;
  diagnostics.warn("the server's clock is " + readable_duration_ms(std::abs(facts.clock_lead_ms)) +
                   (facts.clock_lead_ms > 0 ? " ahead of" : " behind") +
                   " this machine's, and it is the one that deadlines follow");
}

}  // namespace

MasterState parse_master_state(std::string_view info) {
  MasterState state;
  const std::uint64_t used = net::number_after(info, "\nused_memory:");
  state.used_memory =
      used - std::min(used, net::number_after(info, "\nmem_not_counted_for_evict:"));
  state.run_id = net::info_field(info, "run_id").value_or("");
  state.replication_id = net::info_field(info, "master_replid").value_or("");
  state.maxmemory = net::number_after(info, "\nmaxmemory:");
  state.eviction_policy = net::info_field(info, "maxmemory_policy").value_or("");
  state.evicted_keys = net::number_after(info, "\nevicted_keys:");
  state.client_memory = net::number_after(info, "\nmem_clients_normal:");
  if (net::number_after(info, "\nrepl_backlog_active:") != 0) {
    const std::uint64_t backlog = net::number_after(info, "\nrepl_backlog_size:");
    state.backlog_to_come =
        backlog - std::min(backlog, net::number_after(info, "\nmem_replication_backlog:"));
  }
  state.databases = net::databases_in(info);
  return state;
}

Profile ServerFacts::profile() const {
  Profile profile{server, config};
  profile.settings.cluster_enabled = is_cluster;
  return profile;
}

bool ServerFacts::is_known_to_be_empty() const {
  return !masters.empty() && std::ranges::all_of(masters, [](const MasterState& master) {
    return master.databases.empty();
  });
}

bool ServerFacts::limits_memory() const {
  return std::ranges::any_of(masters,
                             [](const MasterState& master) { return master.maxmemory != 0; });
}

net::KeptReply ask_master(net::Dispatcher& dispatcher, std::size_t master,
                          net::Request::Words command) {
  net::KeptReply reply = dispatcher.call(master, command);
  const std::string_view code = reply.view().error_code();
  if (code == "LOADING" || code == "BUSY" || code == "NOAUTH" || code == "MASTERDOWN") {
    throw restore_refusal(reply.view(), std::string{*command.begin()})
        .in_file(dispatcher.address_of(master).text());
  }
  return reply;
}

ServerFacts learn_about_server(net::Dispatcher& dispatcher, const ServerHints& hints,
                               const Clock& clock, const Diagnostics& diagnostics) {
  ServerFacts facts{.config = hints.config,
                    .is_cluster = dispatcher.is_cluster(),
                    .is_proxy = hints.is_proxy,
                    .is_only_read = hints.only_reads,
                    .clock = &clock};
  std::vector<std::string> infos;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    const net::KeptReply reply = ask_master(dispatcher, master, {"INFO"});
    if (reply.view().is_error()) {
      infos.clear();
      break;
    }
    infos.emplace_back(reply.view().text());
  }
  for (const std::string& each : infos) {
    facts.masters.push_back(parse_master_state(each));
    learn_modules(each, facts);
  }
  if (!hints.may_evict && !hints.only_reads) refuse_full_cache(dispatcher, facts);
  const net::KeptReply hello = learn_version(dispatcher, infos, hints, facts, diagnostics);
  const std::string info = infos.empty() ? "" : infos.back();
  facts.uses_jemalloc =
      net::info_field(info, "mem_allocator").value_or("jemalloc").starts_with("jemalloc");
  learn_commands(facts);
  learn_settings(dispatcher, facts);
  facts.allows_restore = true;
  if (!hints.only_reads) probe_writes(dispatcher, facts);
  learn_permissions(dispatcher, facts);
  const bool is_replica =
      net::info_field(info, "role") == "slave" || hello.view().field("role").text() == "replica";
  if (is_replica && !hints.only_reads) {
    throw Error{ErrorKind::system, "the server is a replica, whose next resync would drop the data"}
        .in_file(dispatcher.address_of(0).text())
        .with_advice("restore into its master")
        .as_transient();
  }
  learn_time(dispatcher, facts, diagnostics);
  facts.learned_at = facts.now();
  facts.tells_deadlines =
      has_command(facts.server, "PEXPIRETIME") &&
      !net::is_denial(dispatcher.call(0, {"PEXPIRETIME", "rdbkit-probe"}).view());
  if (dispatcher.is_cluster()) {
    facts.has_databases = !dispatcher.call(0, {"SELECT", "1"}).view().is_error();
    if (facts.has_databases) dispatcher.call(0, {"SELECT", "0"});
  }
  return facts;
}

}  // namespace rdbkit::jobs
