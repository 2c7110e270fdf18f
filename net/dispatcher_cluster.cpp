#include <algorithm>
#include <memory>
#include <utility>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "net/dispatcher.hpp"
#include "net/sentinel.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::net {
namespace {

class StreamedWordSink final : public ByteSink {
 public:
  explicit StreamedWordSink(Dispatcher& dispatcher) : dispatcher_(&dispatcher) {}
  void write(std::string_view bytes) override { dispatcher_->stream(bytes); }

 private:
  Dispatcher* dispatcher_;
};

std::size_t weight_of_retry(const Request& request) {
  return request.size() + (request.journey.streamed ? request.journey.streamed->size() : 0);
}

std::chrono::microseconds pause_before_retry(unsigned refusals) {
  return std::chrono::milliseconds{1U << std::min(refusals, 8U)};
}

}  // namespace

void Dispatcher::discover_cluster() {
  const Address seed = address_of(0);
  const KeptReply slots = call(0, {"CLUSTER", "SLOTS"});
  const std::string_view code = slots.view().error_code();
  if (code == "NOAUTH" || code == "DENIED" || slots.view().text().starts_with("ERR max number")) {
    throw refusal(slots.view(), "the connection").in_file(seed.text());
  }
  if (slots.view().is_error()) {
    const std::string mode = ask_for_mode();
    if (mode == "sentinel") throw sentinel_error(seed, call(0, {"SENTINEL", "MASTERS"}).view());
    if (mode != "cluster") return;
    if (!is_denial(slots.view())) throw refusal(slots.view(), "CLUSTER SLOTS");
  }
  const std::vector<OwnedSlots> ranges =
      slots.view().is_error() ? ask_for_each_slot() : parse_slot_map(slots.view(), seed);
  if (ranges.empty()) {
    throw Error{ErrorKind::system, seed.text() + " is in a cluster that has no slots assigned"}
        .as_transient();
  }
  const KeptReply nodes = call(0, {"CLUSTER", "NODES"});
  knows_every_master_ = !nodes.view().is_error();
  const std::string_view node_lines = knows_every_master_ ? nodes.view().text() : "";
  announced_names_ = parse_announced_names(slots.view(), node_lines, seed);
  announcer_ = "the cluster node " + seed.text();
  connect_to_masters(ranges);
  for (const Address& master : parse_slotless_masters(node_lines, seed)) find_or_connect(master);
}

Endpoint Dispatcher::announced(const Address& address) const {
  const auto name = std::ranges::find(announced_names_, address, &AnnouncedName::address);
  return {.address = address,
          .announced_by = announcer_,
          .host_name = name == announced_names_.end() ? "" : name->host_name};
}

std::vector<SlotRange> Dispatcher::slots_of(std::size_t master) const {
  std::vector<SlotRange> ranges;
  for (std::uint32_t slot = 0; slot < slot_owners_.size(); ++slot) {
    if (slot_owners_[slot] != master) continue;
    if (ranges.empty() || ranges.back().last + 1 != slot) ranges.push_back({slot, slot});
    ranges.back().last = slot;
  }
  return ranges;
}

bool Dispatcher::has_other_masters_now() {
  if (!options_.route.url.sentinels.empty()) {
    return ask_sentinels(options_.route, options_.stop, *clock_).address != address_of(0);
  }
  if (!is_cluster()) return false;
  const KeptReply slots = call(0, {"CLUSTER", "SLOTS"});
  for (const OwnedSlots& range : parse_slot_map(slots.view(), address_of(0))) {
    for (std::uint32_t slot = range.slots.first; slot <= range.slots.last; ++slot) {
      const std::uint32_t owner = slot_owners_[slot];
      if (owner == no_owner || address_of(owner) != range.master) return true;
    }
  }
  return false;
}

/// "standalone", "cluster" or "sentinel", or empty if the server will not tell.
std::string Dispatcher::ask_for_mode() {
  const KeptReply hello = call(0, {"HELLO", "2"});
  if (!hello.view().is_error()) return std::string{hello.view().field("mode").text()};
  const KeptReply info = call(0, {"INFO", "server"});
  for (std::string mode : {"cluster", "sentinel"}) {
    if (info.view().text().find("_mode:" + mode) != std::string_view::npos) return mode;
  }
  return {};
}

/// Finds the owners by looking up one key in each slot and reading the redirections. It is for
/// users who are denied CLUSTER SLOTS, which counts as dangerous before Redis 7.0.
std::vector<OwnedSlots> Dispatcher::ask_for_each_slot() {
  // Shared with the handlers, which may run after an exception has ended this call.
  const auto ranges = std::make_shared<std::vector<OwnedSlots>>();
  const Address seed = address_of(0);
  for (std::uint16_t slot = 0; slot < cluster_slot_count; ++slot) {
    const auto hear = [ranges, seed, slot](const Request&, ReplyView reply) {
      if (reply.text().starts_with("CLUSTERDOWN Hash slot not served")) return;
      const auto redirection = parse_redirection(reply, seed);
      if (reply.is_error() && !redirection) {
        throw Error{ErrorKind::system,
                    "the server denies CLUSTER SLOTS, and a lookup in each slot "
                    "does not show the masters either: " +
                        printable(reply.text())}
            .in_file(seed.text())
            .with_advice("grant the user +cluster|slots");
      }
      const Address& master = redirection && redirection->is_permanent ? redirection->master : seed;
      ranges->push_back({{slot, slot}, master});
    };
    send_to(0, {"EXISTS", "rdbkit-probe{" + tag_for_slot(slot) + '}'}, hear);
  }
  finish();
  return *ranges;
}

void Dispatcher::connect_to_masters(const std::vector<OwnedSlots>& ranges) {
  // Drop the first connection: the node in the URL may be a replica, or a master under another
  // name.
  masters_.clear();
  slot_owners_.assign(cluster_slot_count, no_owner);
  for (const OwnedSlots& range : ranges) {
    std::fill(slot_owners_.begin() + range.slots.first, slot_owners_.begin() + range.slots.last + 1,
              static_cast<std::uint32_t>(find_or_connect(range.master)));
  }
}

bool Dispatcher::postpone(Pipeline::Answer& answer, const Address& from) {
  Request::Journey& journey = answer.request->journey;
  if (!is_cluster() || journey.is_pinned || phase_ == Phase::draining) return false;
  std::optional<Redirection> redirection = parse_redirection(answer.reply, from);
  const std::string_view code = answer.reply.error_code();
  if (!redirection && code != "TRYAGAIN" && code != "CLUSTERDOWN") return false;

  const std::chrono::microseconds now = clock_->elapsed();
  if (journey.refusals++ == 0) journey.first_refused = now;
  journey.redirections_in_a_row = redirection ? journey.redirections_in_a_row + 1 : 0;
  // A redirection is followed at once, unless two masters keep pointing at each other.
  const bool goes_at_once = redirection && journey.redirections_in_a_row <= 3;
  const bool may_wait =
      phase_ == Phase::working && now - journey.first_refused <= options_.route.connection.timeout;
  if (!goes_at_once && !may_wait) return false;

  const auto due = goes_at_once ? now : now + pause_before_retry(journey.refusals);
  retry_bytes_ += weight_of_retry(*answer.request);
  retries_.emplace(
      due, Retry{std::move(answer.request), KeptReply{answer.reply}, std::move(redirection)});
  return true;
}

void Dispatcher::send_due_retries() {
  while (!retries_.empty() && retries_.begin()->first <= clock_->elapsed()) {
    // Keep the request on the list until nothing more can fail before it is sent, so that
    // wind_down() still finds it.
    const auto entry = retries_.begin();
    Pipeline& pipeline = prepare_retry(entry->second);
    RequestPtr request = std::move(entry->second.request);
    retries_.erase(entry);
    retry_bytes_ -= weight_of_retry(*request);

    const Spool* const streamed = request->journey.streamed.get();
    transmit(pipeline, std::move(request));
    if (streamed == nullptr) continue;
    streamed_copy_ = nullptr;
    StreamedWordSink sink{*this};
    streamed->copy_to(sink);
    end_stream();
  }
}

Pipeline& Dispatcher::prepare_retry(const Retry& retry) {
  pace(retry.request->size());
  const std::optional<Redirection>& redirection = retry.redirection;
  const std::size_t master =
      redirection ? find_or_connect(redirection->master) : master_of(retry.request->key);
  Pipeline& pipeline = *masters_[master];
  select(pipeline, retry.request->db);
  if (redirection && redirection->is_permanent) {
    slot_owners_[redirection->slot] = static_cast<std::uint32_t>(master);
  } else if (redirection) {
    send_to(master, {"ASKING"}, [this](const Request&, ReplyView reply) {
      if (reply.is_error()) throw refusal(reply, "ASKING");
    });
  }
  return pipeline;
}

}  // namespace rdbkit::net
