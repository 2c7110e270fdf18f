#include "net/dispatcher.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "net/sentinel.hpp"
#include "net/server_errors.hpp"
#include "rdbkit/context.hpp"

namespace rdbkit::net {
namespace {

/// The window: how many requests and bytes may await one master's reply. It is enough to keep a
/// distant master busy.
constexpr std::size_t window_requests = 8192;
constexpr std::size_t window_bytes = 2 * mib;
/// The most bytes that may be queued for one socket, and how many are gathered for one write.
constexpr std::size_t most_unsent_bytes = 256 * kib;
constexpr std::size_t flush_bytes = 32 * kib;
/// How long a server may be silent once the job has been asked to stop.
constexpr std::chrono::seconds timeout_after_stop{1};

constexpr std::string_view denial_by_proxy = "-ERR unsupported through a proxy\r\n";

}  // namespace

Dispatcher::Dispatcher(DispatcherOptions options, const Clock& clock)
    : options_(std::move(options)), clock_(&clock), dialer_(options_.route, options_.stop) {
  masters_.push_back(std::make_unique<Pipeline>(dialer_, first_endpoint(), clock));
  log_in(*masters_.back());
  if (!options_.only_node && !options_.is_proxy) discover_cluster();
}

Endpoint Dispatcher::first_endpoint() {
  if (options_.only_node) return *options_.only_node;
  const ServerUrl& url = options_.route.url;
  if (url.sentinels.empty()) return {url.address};
  return ask_sentinels(options_.route, options_.stop, *clock_);
}

std::size_t Dispatcher::find_or_connect(const Address& address) {
  for (std::size_t master = 0; master < masters_.size(); ++master) {
    if (address_of(master) == address) return master;
  }
  masters_.push_back(std::make_unique<Pipeline>(dialer_, announced(address), *clock_));
  log_in(*masters_.back());
  return masters_.size() - 1;
}

Pipeline& Dispatcher::pipeline_to(std::size_t master) {
  if (is_writing_ || !masters_[master]->is_idle()) return *masters_[master];
  // Polling may bring in replies on other connections.
  has_backlog_ = true;
  dialer_.network().poll();
  if (masters_[master]->was_hung_up_on()) {
    masters_[master] = std::make_unique<Pipeline>(dialer_, endpoint_of(master), *clock_);
    log_in(*masters_[master]);
  }
  return *masters_[master];
}

void Dispatcher::begin_writing() {
  for (std::size_t master = 0; master < masters_.size(); ++master) pipeline_to(master);
  is_writing_ = true;
}

void Dispatcher::log_in(Pipeline& pipeline) {
  if (const std::vector<std::string_view> login = dialer_.login(); !login.empty()) {
    const KeptReply reply = call(pipeline, login);
    // This is how twemproxy says that it needs no password.
    const bool needs_none =
        options_.is_proxy && reply.view().text().ends_with("no password is set");
    if (!needs_none) dialer_.check_login(pipeline.endpoint(), reply.view());
  }
  for (const std::vector<std::string_view>& command : options_.greeting) call(pipeline, command);
}

std::size_t Dispatcher::master_of(std::string_view key) const {
  if (!is_cluster()) return 0;
  // If the slot has no known owner, ask master 0. It redirects if the slot has gained one since.
  const std::uint32_t owner = slot_owners_[cluster_slot(key)];
  return owner == no_owner ? 0 : owner;
}

bool Dispatcher::serves(std::string_view key) const {
  return !is_cluster() || slot_owners_[cluster_slot(key)] != no_owner;
}

RequestPtr Dispatcher::request(std::uint32_t db, std::string_view key, Request::Handler on_reply) {
  if (spare_requests_.empty()) spare_requests_.push_back(std::make_unique<Request>());
  RequestPtr request = std::move(spare_requests_.back());
  spare_requests_.pop_back();
  request->db = db;
  request->key = key;
  request->on_reply = std::move(on_reply);
  return request;
}

RequestPtr Dispatcher::pinned_request(std::span<const std::string_view> command,
                                      Request::Handler on_reply) {
  RequestPtr pinned = request(0, {}, std::move(on_reply));
  pinned->add(command).journey.is_pinned = true;
  return pinned;
}

void Dispatcher::send(RequestPtr request) {
  pace(request->size());
  Pipeline* pipeline = nullptr;
  wait_until([&] {
    send_due_retries();
    pipeline = &pipeline_to(master_of(request->key));
    return has_room(*pipeline) && retries_.size() < window_requests && retry_bytes_ < window_bytes;
  });
  select(*pipeline, request->db);
  if (request->is_streamed() && is_cluster()) {
    request->journey.streamed = std::make_unique<Spool>(0);
  }
  transmit(*pipeline, std::move(request));
}

void Dispatcher::send_to(std::size_t master, Request::Words command, Request::Handler on_reply) {
  send_to(master, pinned_request({command.begin(), command.size()}, std::move(on_reply)));
}

void Dispatcher::send_to(std::size_t master, RequestPtr request) {
  if (options_.is_proxy) return request->on_reply(*request, ReplyView{denial_by_proxy});
  request->journey.is_pinned = true;
  pace(request->size());
  transmit(*masters_[master], std::move(request));
}

/// The masters of a cluster share the window, but each keeps enough of it to stay busy.
bool Dispatcher::has_room(const Pipeline& pipeline) const {
  const std::size_t sharers = std::clamp<std::size_t>(masters_.size() / 2, 1, 16) * window_divisor_;
  return pipeline.requests() * sharers < window_requests &&
         pipeline.bytes() * sharers < window_bytes && pipeline.unsent() < most_unsent_bytes;
}

/// The first time, it waits for the reply, because after a refused SELECT the next requests would
/// go to the wrong database.
void Dispatcher::select(Pipeline& pipeline, std::uint32_t db) {
  if (pipeline.db == db) return;
  if (options_.is_proxy)
    throw refusal(ReplyView{denial_by_proxy}, "database " + std::to_string(db));
  if (pipeline.known_databases.contains(db)) {
    pipeline.db = db;
    const std::string number = std::to_string(db);
    const std::array<std::string_view, 2> command{"SELECT", number};
    return transmit(pipeline, pinned_request(command, [this, db](const Request&, ReplyView reply) {
                      if (reply.is_error()) throw refusal(reply, "database " + std::to_string(db));
                    }));
  }
  const std::optional<std::uint32_t> previous = std::exchange(pipeline.db, std::nullopt);
  const KeptReply reply = call(pipeline, {"SELECT", std::to_string(db)});
  pipeline.db = reply.view().is_error() ? previous : db;
  if (reply.view().is_error()) throw refusal(reply.view(), "database " + std::to_string(db));
  pipeline.known_databases.insert(db);
}

void Dispatcher::transmit(Pipeline& pipeline, RequestPtr request) {
  const bool is_streamed = request->is_streamed();
  Spool* const copy = request->journey.streamed.get();
  pipeline.send(std::move(request));
  if (!is_streamed) return;
  streaming_to_ = &pipeline;
  streamed_copy_ = copy;
}

void Dispatcher::stream(std::string_view piece) {
  if (streamed_copy_ != nullptr) streamed_copy_->write(piece);
  while (!piece.empty()) {
    const std::string_view part = piece.substr(0, flush_bytes);
    pace(part.size());
    wait_until([this] { return streaming_to_->unsent() < most_unsent_bytes; });
    streaming_to_->write(part);
    piece.remove_prefix(part.size());
  }
}

void Dispatcher::end_stream() {
  std::exchange(streaming_to_, nullptr)->end_streamed();
  streamed_copy_ = nullptr;
}

void Dispatcher::pace(std::size_t bytes) {
  bytes_sent_ += bytes;
  bytes_unflushed_ += bytes;
  if (options_.rate != 0 && phase_ == Phase::working) return keep_to_rate(bytes);
  if (bytes_unflushed_ >= flush_bytes) exchange({});
}

/// Waits until the rate allows `bytes` more. After an idle time, only one short burst may go
/// faster.
void Dispatcher::keep_to_rate(std::size_t bytes) {
  using std::chrono::microseconds;
  const std::chrono::duration<double> cost{static_cast<double>(bytes) /
                                           static_cast<double>(options_.rate)};
  paid_until_ =
      std::max<decltype(paid_until_)>(paid_until_, clock_->elapsed() - longest_wait) + cost;
  if (paid_until_ < clock_->elapsed() + longest_wait && bytes_unflushed_ < flush_bytes) return;
  do {
    const auto early = std::chrono::ceil<microseconds>(paid_until_ - clock_->elapsed());
    exchange(std::clamp<microseconds>(early, {}, longest_wait));
  } while (clock_->elapsed() < paid_until_);
}

KeptReply Dispatcher::call(std::uint32_t db, std::string_view key, Request::Words command) {
  // Shared with the handler, which may run after an exception has ended this call.
  const auto kept = std::make_shared<std::optional<KeptReply>>();
  RequestPtr question =
      request(db, key, [kept](const Request&, ReplyView reply) { kept->emplace(reply); });
  question->add(command);
  send(std::move(question));
  wait_until([&] {
    send_due_retries();
    return kept->has_value();
  });
  return std::move(**kept);
}

KeptReply Dispatcher::call(std::size_t master, Request::Words command) {
  if (options_.is_proxy) return KeptReply{ReplyView{denial_by_proxy}};
  return call(pipeline_to(master), command);
}

KeptReply Dispatcher::call(Pipeline& pipeline, std::span<const std::string_view> command) {
  const auto kept = std::make_shared<std::optional<KeptReply>>();
  transmit(pipeline, pinned_request(command, [kept](const Request&, ReplyView reply) {
             kept->emplace(reply);
           }));
  wait_until([&kept] { return kept->has_value(); });
  return std::move(**kept);
}

void Dispatcher::finish() {
  wait_until([this] {
    send_due_retries();
    return retries_.empty() && is_idle();
  });
}

bool Dispatcher::is_idle() const {
  return std::ranges::all_of(masters_, [](const auto& pipeline) { return pipeline->is_idle(); });
}

void Dispatcher::wind_down() {
  phase_ = Phase::draining;
  if (streaming_to_ != nullptr) {
    RequestPtr torn = std::exchange(streaming_to_, nullptr)->tear();
    const KeptReply cut_short{ReplyView{"-ERR cut short\r\n"}};
    if (torn) retries_.emplace(0, Retry{std::move(torn), cut_short});
  }
  while (!retries_.empty() || !is_idle()) {
    try {
      if (retries_.empty()) {
        exchange(longest_wait);
        continue;
      }
      const Retry retry = std::move(retries_.extract(retries_.begin()).mapped());
      retry.request->on_reply(*retry.request, retry.refusal.view());
    } catch (const Error&) {  // The caller holds the first Error, which the others follow from.
    }
  }
  retry_bytes_ = 0;
  phase_ = Phase::cleaning_up;
}

void Dispatcher::exchange(std::chrono::microseconds limit) {
  heed_stop_request();
  bytes_unflushed_ = 0;
  for (const auto& pipeline : masters_) pipeline->flush();
  if (std::exchange(has_backlog_, true) || limit.count() == 0) {
    dialer_.network().poll();
  } else {
    dialer_.network().wait(limit);
  }
  for (const auto& pipeline : masters_) {
    hand_out_answers(*pipeline);
    pipeline->check_alive();
  }
  has_backlog_ = false;
}

void Dispatcher::heed_stop_request() {
  if (!options_.stop.stop_requested()) return;
  if (phase_ == Phase::working) throw Cancelled{};
  for (const auto& pipeline : masters_) pipeline->shorten_timeout(timeout_after_stop);
}

void Dispatcher::hand_out_answers(Pipeline& pipeline) {
  while (std::optional<Pipeline::Answer> answer = pipeline.next_answer()) {
    // If the server answers before the streamed word is complete, it has found a protocol error and
    // will hang up.
    if (&pipeline == streaming_to_ && pipeline.is_idle()) {
      pipeline.tear();
      streaming_to_ = nullptr;
      answer->request->on_reply(*answer->request, answer->reply);
      throw refusal(answer->reply, "a long value");
    }
    if (answer->reply.is_error() && postpone(*answer, pipeline.address())) continue;
    answer->request->on_reply(*answer->request, answer->reply);
    answer->request->clear();
    spare_requests_.push_back(std::move(answer->request));
  }
}

Error Dispatcher::refusal(ReplyView reply, const Phrase& what) const {
  Error error = server_refusal(reply, what, options_.route.password_remedy);
  if (options_.advice_for) error.with_advice(options_.advice_for(reply));
  return error;
}

}  // namespace rdbkit::net
