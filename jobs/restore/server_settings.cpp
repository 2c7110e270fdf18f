#include "jobs/restore/server_settings.hpp"

#include <algorithm>
#include <optional>
#include <string>

#include "jobs/live/node_facts.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/profile/settings.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

/// The room that batches of the usual sizes need in a server's buffers, with some to spare.
constexpr std::uint64_t usual_buffer_bytes = 16 * mib;
/// A server treats a lower `maxmemory-clients` as this.
constexpr std::uint64_t least_client_memory = 128 * kib;
/// A server reads requests into, and writes replies into, blocks of a fixed size. A busy connection
/// takes this much for them, however small its batches are.
constexpr std::uint64_t fixed_buffer_bytes = 64 * kib;
/// Batches for this much room fit into those blocks, so smaller ones would save nothing.
constexpr std::uint64_t least_batch_room = 32 * kib;

Config ask_for_settings(net::Dispatcher& dispatcher, std::size_t master, ServerFacts& facts) {
  Config config = facts.config;
  for (const std::string_view pattern :
       {"*-max-*", "list-compress-depth", "client-query-buffer-limit", "sanitize-dump-payload"}) {
    const net::KeptReply reply = ask_master(dispatcher, master, {"CONFIG", "GET", pattern});
    facts.tells_settings &= !reply.view().is_error();
    const std::vector<net::ReplyView> items = reply.view().items();
    for (std::size_t i = 0; i + 1 < items.size(); i += 2) {
      try {
        config.set(items[i].text(), items[i + 1].text());
      } catch (const Error&) {  // a setting that rdbkit has no use for
      }
    }
  }
  return config;
}

/// The part of `maxmemory-clients` that other clients do not use. If we exceed it, the server
/// closes our connection. Empty if there is no limit.
std::optional<std::uint64_t> ask_for_client_room(net::Dispatcher& dispatcher, std::size_t master,
                                                 const MasterState& state) {
  const net::KeptReply reply = dispatcher.call(master, {"CONFIG", "GET", "maxmemory-clients"});
  const std::string_view text = reply.view().field("maxmemory-clients").text();
  const std::uint64_t number = net::number_after(text, "");
  const std::uint64_t setting = text.ends_with('%') ? state.maxmemory / 100 * number : number;
  if (setting == 0) return std::nullopt;
  const std::uint64_t limit = std::max(setting, least_client_memory);
  return limit - std::min(limit, state.client_memory);
}

void fit_into_client_room(std::uint64_t room, ServerFacts& facts) {
  const std::uint64_t batch_room =
      std::max(room - std::min(room, fixed_buffer_bytes), least_batch_room);
  facts.batch_divisor =
      std::max(facts.batch_divisor, (usual_buffer_bytes + batch_room - 1) / batch_room);
  // A long argument takes about three times its size: the server allocates as much again for the
  // next one, and rounds both up. An argument that fits the fixed blocks is always accepted.
  const std::uint64_t largest = std::max(batch_room, fixed_buffer_bytes) / 3;
  if (largest >= facts.largest_request) return;
  facts.largest_request = largest;
  facts.request_limit = "maxmemory-clients";
}

/// Learns jemalloc's smallest step between sizes. If neither the server nor the user tells, it
/// assumes the larger one, which never underestimates memory.
void learn_allocator_quantum(net::Dispatcher& dispatcher, ServerFacts& facts) {
  const std::uint64_t quantum = ask_for_allocator_quantum(dispatcher, 0);
  if (quantum == 0 && facts.config.get("allocator-quantum")) return;
  facts.config.set("allocator-quantum", quantum == 8 ? "8" : "16");
}

}  // namespace

void learn_settings(net::Dispatcher& dispatcher, ServerFacts& facts) {
  facts.tells_settings = true;
  facts.longest_string = facts.largest_request = UINT64_MAX;
  Config config;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    config = ask_for_settings(dispatcher, master, facts);
    const Settings settings = resolve_settings(config, facts.server);
    facts.longest_string = std::min(facts.longest_string, settings.proto_max_bulk_len);
    // Leave some of the limit for the small commands that share a transaction with a long one.
    facts.largest_request =
        std::min(facts.largest_request, settings.client_query_buffer_limit - 256 * kib);
    const MasterState state = facts.masters.empty() ? MasterState{} : facts.masters[master];
    if (const auto room = ask_for_client_room(dispatcher, master, state)) {
      fit_into_client_room(*room, facts);
    }
  }
  facts.config = std::move(config);
  dispatcher.narrow_window(facts.batch_divisor);
  if (facts.limits_memory()) learn_allocator_quantum(dispatcher, facts);
}

}  // namespace rdbkit::jobs
