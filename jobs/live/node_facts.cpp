#include "jobs/live/node_facts.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "net/info_text.hpp"
#include "net/server_errors.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

/// Settings about files and logs are left out, since they would change a job's outputs. Asking by
/// pattern also keeps the server's passwords from being sent.
constexpr auto learned_patterns = std::to_array<std::string_view>(
    {"*-max-*", "list-compress-depth", "*lazy*", "maxmemory*", "lfu-*", "*databases", "hz",
     "active-expire-effort", "stream-idmp-*"});

void set_if_used(Config& config, std::string_view name, std::string_view value) {
  try {
    config.set(name, value);
  } catch (const Error&) {  // a setting that rdbkit has no use for
  }
}

void learn_node_settings(net::Dispatcher& dispatcher, NodeFacts& facts) {
  if (const auto limit = net::info_field(facts.info, "maxmemory")) {
    set_if_used(facts.config, "maxmemory", *limit);
  }
  if (const auto policy = net::info_field(facts.info, "maxmemory_policy")) {
    set_if_used(facts.config, "maxmemory-policy", *policy);
  }
  for (const std::string_view pattern : learned_patterns) {
    const net::KeptReply reply = dispatcher.call(0, {"CONFIG", "GET", pattern});
    facts.tells_settings = !reply.view().is_error();
    if (!facts.tells_settings) break;
    const std::vector<net::ReplyView> items = reply.view().items();
    for (std::size_t i = 0; i + 1 < items.size(); i += 2) {
      set_if_used(facts.config, items[i].text(), items[i + 1].text());
    }
  }
  if (const std::uint64_t quantum = ask_for_allocator_quantum(dispatcher, 0)) {
    set_if_used(facts.config, "allocator-quantum", std::to_string(quantum));
  }
}

}  // namespace

ToldVersion read_told_version(net::ReplyView hello, std::string_view info) {
  const auto valkey_version = net::info_field(info, "valkey_version");
  const bool is_valkey = valkey_version || hello.field("server").text() == "valkey";
  const std::string_view version = valkey_version.value_or(
      net::info_field(info, "redis_version").value_or(hello.field("version").text()));
  return {version, find_server(is_valkey ? Family::valkey : Family::redis, version)};
}

std::uint64_t ask_for_allocator_quantum(net::Dispatcher& dispatcher, std::size_t master) {
  const net::KeptReply statistics = dispatcher.call(master, {"MEMORY", "MALLOC-STATS"});
  return net::number_after(statistics.view().text(), "Quantum size: ");
}

std::string_view NodeFacts::run_id() const { return net::info_field(info, "run_id").value_or(""); }

bool NodeFacts::tracks_idle_time() const {
  const std::string policy = config.get("maxmemory-policy").value_or("");
  return policy.ends_with("-lru") || policy.ends_with("-lrm");
}

bool NodeFacts::tracks_frequency() const {
  return config.get("maxmemory-policy").value_or("").ends_with("-lfu");
}

NodeFacts learn_about_node(net::Dispatcher& dispatcher, const std::optional<Server>& named) {
  const net::KeptReply ping = dispatcher.call(0, {"PING"});
  if (ping.view().is_error() && !net::is_denial(ping.view())) {
    throw net::server_refusal(ping.view(), "to be read").in_file(dispatcher.address_of(0).text());
  }
  NodeFacts facts;
  const net::KeptReply info = dispatcher.call(0, {"INFO"});
  if (!info.view().is_error()) facts.info = info.view().text();
  const net::KeptReply hello = dispatcher.call(0, {"HELLO", "2"});
  const std::optional<Server> told = read_told_version(hello.view(), facts.info).server;
  facts.is_version_known = told || named;
  facts.server = told.value_or(named.value_or(newest_redis()));
  learn_node_settings(dispatcher, facts);
  return facts;
}

}  // namespace rdbkit::jobs
