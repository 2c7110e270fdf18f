#include "net/pipeline.hpp"

#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {

Pipeline::Pipeline(Dialer& dialer, Endpoint endpoint, const Clock& clock)
    : endpoint_(std::move(endpoint)),
      clock_(&clock),
      timeout_(dialer.route().connection.timeout),
      connection_(dialer.dial(endpoint_)) {}

void Pipeline::send(RequestPtr request) {
  if (!is_usable()) {
    throw Error{ErrorKind::system, "the connection to " + address().text() + " is lost"}
        .as_transient();
  }
  if (waiting_.empty()) silent_since_.reset();
  connection_->write(request->head());
  bytes_ += request->size();
  is_streaming_ = request->is_streamed();
  waiting_.push_back(std::move(request));
}

void Pipeline::end_streamed() {
  connection_->write(waiting_.back()->tail());
  is_streaming_ = false;
}

RequestPtr Pipeline::tear() {
  is_torn_ = true;
  is_streaming_ = false;
  if (waiting_.empty()) return nullptr;
  RequestPtr request = std::move(waiting_.back());
  waiting_.pop_back();
  bytes_ -= request->size();
  return request;
}

std::optional<Pipeline::Answer> Pipeline::next_answer() {
  while (const std::optional<ReplyView> reply = next_reply()) {
    if (waiting_.empty()) die("it sent " + quote(reply->text()) + " unasked", {});
    const bool is_last = ++replies_seen_ == waiting_.front()->commands();
    if (!is_last) {
      if (reply->is_error() && !std::exchange(has_error_, true)) first_error_ = KeptReply{*reply};
      continue;
    }
    replies_seen_ = 0;
    has_answered_ = true;
    Answer answer{std::move(waiting_.front()),
                  std::exchange(has_error_, false) ? first_error_.view() : *reply};
    waiting_.pop_front();
    bytes_ -= answer.request->size();
    return answer;
  }
  return std::nullopt;
}

std::optional<ReplyView> Pipeline::next_reply() {
  if (is_dead_) return std::nullopt;
  if (std::string& received = connection_->received(); !received.empty()) {
    parser_.feed(received);
    received.clear();
    silent_since_.reset();
  }
  try {
    return parser_.next();
  } catch (const Error& error) {
    die(error.cause_message(), error.advice_message());
  }
}

void Pipeline::check_alive() {
  if (is_dead_ || waiting_.empty()) return;
  if (!connection_->failure().empty()) {
    die(has_error_ ? printable(first_error_.view().text()) : connection_->failure(),
        has_answered_ ? ""
                      : phrase("a port with TLS takes rediss://, and some servers need {}",
                               Remedy::certificate));
  }
  if (is_answer_overdue()) {
    die("the server did not answer for " +
            readable_duration_us(static_cast<double>(timeout_.count())),
        phrase("{} sets how long to wait", Remedy::timeout));
  }
}

void Pipeline::shorten_timeout(std::chrono::microseconds limit) {
  if (timeout_ <= limit) return;
  timeout_ = limit;
  silent_since_.reset();
}

/// A server cannot answer until a streamed word is complete. So it does not count as silent while
/// it keeps taking that word's bytes, or waits for more of them.
bool Pipeline::is_answer_overdue() {
  const bool has_taken_more = std::exchange(sent_seen_, connection_->sent()) != connection_->sent();
  const bool waits_for_us = is_streaming_ && waiting_.size() == 1 && connection_->unsent() == 0;
  const std::chrono::microseconds now = clock_->elapsed();
  if (!silent_since_ || waits_for_us || (has_taken_more && waiting_.front()->is_streamed())) {
    silent_since_ = now;
  }
  return now - *silent_since_ > timeout_;
}

void Pipeline::die(const Phrase& cause, Phrase advice) {
  is_dead_ = true;
  waiting_.clear();
  bytes_ = 0;
  const std::string origin = has_answered_ || endpoint_.announced_by.empty()
                                 ? ""
                                 : " (" + endpoint_.announced_by + " announced that address)";
  throw Error{ErrorKind::system,
              "lost the connection to " + address().text() + ": " + cause + origin}
      .with_advice(std::move(advice))
      .as_transient();
}

}  // namespace rdbkit::net
