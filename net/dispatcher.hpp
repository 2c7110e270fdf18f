#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "net/pipeline.hpp"
#include "net/slot_map.hpp"
#include "rdbkit/clock.hpp"
#include "rdbkit/connection.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/phrase.hpp"

namespace rdbkit::net {

struct DispatcherOptions {
  Route route;
  /// Bytes per second, or 0 for no limit.
  std::uint64_t rate = 0;
  /// After a request to stop, every call that waits or moves bytes throws Cancelled, until
  /// wind_down().
  std::stop_token stop;
  /// The job's own way out of an error reply, for the Errors that the Dispatcher throws. May be
  /// empty.
  std::function<Phrase(ReplyView reply)> advice_for;
  /// If set, only this server is used, and it counts as no cluster.
  std::optional<Endpoint> only_node{};
  /// Commands for each new connection, whose replies are ignored.
  std::vector<std::vector<std::string_view>> greeting{};
  /// The server is a proxy, which may hang up on a command that has no key. Such a command is not
  /// sent, and gets the answer of a server that denies it.
  bool is_proxy = false;
};

/// Sends requests to a server, or to all the masters of a cluster at once, without waiting for
/// each reply. A full pipeline makes the sender wait. Handlers run inside these calls, and what
/// they throw comes out of them, as does a lost connection.
///
/// Masters are numbered from 0. One server counts as one master.
class Dispatcher {
 public:
  /// Connects, logs in and, from a cluster, reads the slot map. A Sentinel is an Error, unless the
  /// URL names a master to ask it for.
  Dispatcher(DispatcherOptions options, const Clock& clock);

  bool is_cluster() const { return !slot_owners_.empty(); }
  /// The count grows when a redirection names a new master.
  std::size_t master_count() const { return masters_.size(); }
  const Address& address_of(std::size_t master) const { return masters_[master]->address(); }
  const Endpoint& endpoint_of(std::size_t master) const { return masters_[master]->endpoint(); }
  std::size_t master_of(std::string_view key) const;
  std::vector<SlotRange> slots_of(std::size_t master) const;
  /// A node of this cluster, as the others know it.
  Endpoint announced(const Address& address) const;
  /// Asks the Sentinels or the cluster again. True if a master has changed or a slot has moved.
  bool has_other_masters_now();
  /// False if the key's slot has no master.
  bool serves(std::string_view key) const;
  /// False if the cluster denies CLUSTER NODES. It may then have masters without slots that are not
  /// known here.
  bool knows_every_master() const { return knows_every_master_; }
  std::uint64_t bytes_sent() const { return bytes_sent_; }

  /// Before this call, a connection that the server closed for being idle is opened again. After
  /// it, a closed connection is an Error, since the server may have restarted and lost what was
  /// written.
  void begin_writing();

  /// Divides by `divisor` the number and the size of the requests that may await a reply.
  void narrow_window(std::size_t divisor) { window_divisor_ = divisor; }

  /// Returns an empty request about `key`, for the caller to fill and send.
  RequestPtr request(std::uint32_t db, std::string_view key, Request::Handler on_reply);
  /// Sends a request to the master of its key, and follows the cluster's redirections. In a
  /// cluster, requests may therefore run out of order. If this throws, the request was not sent.
  void send(RequestPtr request);
  /// Sends a command that has no key to one master.
  void send_to(std::size_t master, Request::Words command, Request::Handler on_reply);

  /// Sends a request to one master, whatever its key, and in whichever database is selected there.
  void send_to(std::size_t master, RequestPtr request);
  /// Selects the database for later calls of send_to(). Throws Error if the server refuses.
  void select_on(std::size_t master, std::uint32_t db) { select(pipeline_to(master), db); }

  /// After send() of a request with a streamed word, pass that word's bytes to stream() and then
  /// call end_stream().
  void stream(std::string_view piece);
  void end_stream();

  /// These send one command and wait for its reply, which may be an error reply.
  KeptReply call(std::uint32_t db, std::string_view key, Request::Words command);
  KeptReply call(std::size_t master, Request::Words command);

  /// Waits until every request has had its reply.
  void finish();
  /// Moves bytes and hands out replies, after waiting up to `limit` for any.
  void poll(std::chrono::microseconds limit) { exchange(limit); }
  /// Call after an Error or Cancelled. It sends nothing again, but hands the replies that are still
  /// due to their handlers, and ignores the Errors that those throw. Requests on a lost connection
  /// get no reply. Once a stop is requested, a server that is silent for a second counts as lost.
  ///
  /// Requests may follow, to clean up. They ignore the rate, and are not retried after a pause.
  void wind_down();

 private:
  /// wind_down() is `draining`, and what follows it is `cleaning_up`.
  enum class Phase : std::uint8_t { working, draining, cleaning_up };

  struct Retry {
    RequestPtr request;
    KeptReply refusal;
    std::optional<Redirection> redirection;
  };

  // dispatcher_cluster.cpp
  void discover_cluster();
  std::string ask_for_mode();
  std::vector<OwnedSlots> ask_for_each_slot();
  void connect_to_masters(const std::vector<OwnedSlots>& ranges);
  bool postpone(Pipeline::Answer& answer, const Address& from);
  void send_due_retries();
  Pipeline& prepare_retry(const Retry& retry);

  Endpoint first_endpoint();
  std::size_t find_or_connect(const Address& address);
  Pipeline& pipeline_to(std::size_t master);
  void log_in(Pipeline& pipeline);
  void select(Pipeline& pipeline, std::uint32_t db);
  KeptReply call(Pipeline& pipeline, std::span<const std::string_view> command);
  KeptReply call(Pipeline& pipeline, Request::Words command) {
    return call(pipeline, std::span{command.begin(), command.size()});
  }
  RequestPtr pinned_request(std::span<const std::string_view> command, Request::Handler on_reply);

  bool has_room(const Pipeline& pipeline) const;
  void transmit(Pipeline& pipeline, RequestPtr request);
  /// Call before queueing `bytes`. It sends what has gathered, and waits as the rate limit demands.
  void pace(std::size_t bytes);
  void keep_to_rate(std::size_t bytes);

  template <class Condition>
  void wait_until(Condition is_met) {
    while (!is_met()) exchange(longest_wait);
  }
  /// Moves bytes, waiting up to `limit` for any, and hands out the replies that are complete.
  void exchange(std::chrono::microseconds limit);
  void heed_stop_request();
  void hand_out_answers(Pipeline& pipeline);
  bool is_idle() const;
  Error refusal(ReplyView reply, const Phrase& what) const;

  static constexpr std::chrono::milliseconds longest_wait{10};
  static constexpr std::uint32_t no_owner = UINT32_MAX;

  DispatcherOptions options_;
  const Clock* clock_;
  Dialer dialer_;
  std::vector<std::unique_ptr<Pipeline>> masters_;
  /// The master of each slot. Empty unless this is a cluster.
  std::vector<std::uint32_t> slot_owners_;
  std::vector<AnnouncedName> announced_names_;
  /// The node that gave the slot map, as Endpoint::announced_by names it.
  std::string announcer_;
  bool knows_every_master_ = true;
  std::size_t window_divisor_ = 1;

  /// Requests to send again, by the time at which they are due.
  std::multimap<std::chrono::microseconds, Retry> retries_;
  std::size_t retry_bytes_ = 0;
  bool is_writing_ = false;
  Phase phase_ = Phase::working;
  /// Replies may have arrived and not been handed out, for example because a handler threw. The
  /// next exchange must then not wait for new bytes.
  bool has_backlog_ = false;
  std::vector<RequestPtr> spare_requests_;

  /// The connection that a streamed word is going to, and the copy that is kept in case of a retry.
  Pipeline* streaming_to_ = nullptr;
  Spool* streamed_copy_ = nullptr;

  std::uint64_t bytes_sent_ = 0;
  std::size_t bytes_unflushed_ = 0;
  /// The time by which the rate limit allows all the bytes that have been sent so far.
  std::chrono::duration<double, std::micro> paid_until_{0};
};

}  // namespace rdbkit::net
