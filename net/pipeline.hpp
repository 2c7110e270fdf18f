#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <set>

#include "net/dialer.hpp"
#include "net/request.hpp"
#include "rdbkit/clock.hpp"
#include "rdbkit/phrase.hpp"

namespace rdbkit::net {

/// The requests under way on one connection, matched with their replies in order.
class Pipeline final : public ByteSink {
 public:
  struct Answer {
    RequestPtr request;
    /// Valid until the next call of next_answer().
    ReplyView reply;
  };

  /// Connects. `dialer` must outlive it.
  Pipeline(Dialer& dialer, Endpoint endpoint, const Clock& clock);

  const Endpoint& endpoint() const { return endpoint_; }
  const Address& address() const { return endpoint_.address; }

  /// Queues a request's head. If it is streamed, write() the word and then end_streamed().
  void send(RequestPtr request);
  void write(std::string_view bytes) override { connection_->write(bytes); }
  void end_streamed();
  /// Abandons the request whose streamed word is incomplete, and returns it. The server will never
  /// run it, and nothing more can be sent on this connection.
  RequestPtr tear();
  void flush() { connection_->flush(); }

  /// Empty until the oldest request has all its replies.
  std::optional<Answer> next_answer();
  /// Throws Error, once, if the connection is lost or the server has been silent for too long.
  /// Requests under way are then forgotten: they may or may not have run.
  void check_alive();
  /// Lowers the timeout to `limit` if it is higher, and then counts the silence from this moment.
  void shorten_timeout(std::chrono::microseconds limit);

  bool is_usable() const { return !is_dead_ && !is_torn_; }
  /// The server has closed the connection while nothing was under way.
  bool was_hung_up_on() const {
    return is_usable() && is_idle() && !connection_->failure().empty();
  }
  bool is_idle() const { return waiting_.empty(); }
  std::size_t requests() const { return waiting_.size(); }
  /// The size of the requests that await a reply, without their streamed words.
  std::size_t bytes() const { return bytes_; }
  std::size_t unsent() const { return is_dead_ ? 0 : connection_->unsent(); }

  /// The database that is selected. Empty while a SELECT awaits its reply.
  std::optional<std::uint32_t> db = 0;
  /// The databases that the server has let this connection select.
  std::set<std::uint32_t> known_databases;

 private:
  std::optional<ReplyView> next_reply();
  bool is_answer_overdue();
  [[noreturn]] void die(const Phrase& cause, Phrase advice);

  Endpoint endpoint_;
  const Clock* clock_;
  std::chrono::microseconds timeout_;
  std::unique_ptr<Connection> connection_;
  ReplyParser parser_;

  std::deque<RequestPtr> waiting_;
  std::size_t bytes_ = 0;
  /// How many replies the oldest request has had, and the first error among them.
  std::uint32_t replies_seen_ = 0;
  KeptReply first_error_;
  bool has_error_ = false;

  /// Part of the newest request's streamed word has yet to be written.
  bool is_streaming_ = false;
  std::uint64_t sent_seen_ = 0;
  std::optional<std::chrono::microseconds> silent_since_;
  bool has_answered_ = false;
  bool is_dead_ = false;
  bool is_torn_ = false;
};

}  // namespace rdbkit::net
