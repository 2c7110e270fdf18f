#include "jobs/restore/probe.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "jobs/restore/refusals.hpp"
#include "libcore/base/hash.hpp"
#include "libcore/base/numbers.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::uint64_t most_bytes_awaited = 4 * mib;
constexpr std::int64_t no_deadline_reply = -1;
constexpr std::int64_t no_key_reply = -2;

/// No reading command nests deeper than XRANGE does.
void add_all_texts(net::ReplyView reply, ExpectedTexts& texts, unsigned depth = 3) {
  if (!reply.is_array()) {
    reply.is_nil() ? texts.add_nil() : texts.add(reply.text());
  } else if (depth > 0) {
    for (const net::ReplyView item : reply.items()) add_all_texts(item, texts, depth - 1);
  }
}

void add_named_texts(net::ReplyView map, net::Request::Words names, ExpectedTexts& texts) {
  for (const std::string_view name : names) {
    if (const net::ReplyView value = map.field(name); !value.is_nil()) texts.add(value.text());
  }
}

void add_scores(net::ReplyView reply, ExpectedTexts& texts) {
  for (const net::ReplyView row : reply.is_array() ? reply.items() : std::vector{reply}) {
    const auto score = parse_double(row.text());
    score ? texts.add_score(*score) : texts.add_nil();
  }
}

std::uint64_t hash_of_reply(net::ReplyView reply, ProbeKind kind) {
  ExpectedTexts texts;
  if (kind == ProbeKind::everything || kind == ProbeKind::type) {
    add_all_texts(reply, texts);
  } else if (kind == ProbeKind::stream_state) {
    add_named_texts(reply, {"length", "last-generated-id"}, texts);
  } else if (kind == ProbeKind::stream_additions) {
    add_named_texts(reply, {"length", "last-generated-id", "entries-added"}, texts);
  } else if (kind == ProbeKind::stream_deletions) {
    add_named_texts(reply, {"length", "last-generated-id", "entries-added", "max-deleted-entry-id"},
                    texts);
  } else {
    add_scores(reply, texts);
  }
  return texts.hash();
}

Aspects difference_in(net::ReplyView reply, ProbeKind kind, std::uint64_t expected, UnixMs now) {
  if (kind < ProbeKind::deadline) {
    return Aspects{}.add_if(hash_of_reply(reply, kind) != expected,
                            kind == ProbeKind::type ? Aspect::type : Aspect::value);
  }
  const std::int64_t answer = reply.integer().value_or(no_key_reply);
  if (answer == no_key_reply) return Aspects{}.add(Aspect::missing);
  const auto deadline = static_cast<std::int64_t>(expected);
  const bool is_exact = kind == ProbeKind::deadline || answer < 0 || deadline < 0;
  // A time to live was true when the server answered, which is a little before now.
  const UnixMs found = kind == ProbeKind::time_to_live ? saturating_add(now, answer) : answer;
  const bool matches = is_exact ? answer == deadline : std::abs(deadline - found) <= clock_slack_ms;
  return Aspects{}.add_if(!matches, Aspect::deadline);
}

}  // namespace

ExpectedTexts& ExpectedTexts::add(std::string_view text) {
  hash_ = hash_bytes(text, hash_);
  bytes_ += text.size() + 8;
  return *this;
}

ExpectedTexts& ExpectedTexts::add_score(double score) {
  const auto bytes = std::bit_cast<std::array<char, sizeof score>>(score + 0.0);  // -0 becomes 0
  return add({bytes.data(), bytes.size()});
}

ExpectedTexts& ExpectedTexts::add_nil() {
  hash_ = ~hash_;
  return add("nil");
}

void Prober::begin_key(const KeyHeader& header, std::uint32_t db) {
  key_ = header.name;
  db_ = db;
  deadline_ = header.deadline;
}

bool Prober::may_have_expired(UnixMs deadline) const {
  return deadline <= destination_->facts.now() + clock_slack_ms;
}

void Prober::expect(aof::Words command, const ExpectedTexts& texts, ProbeKind kind,
                    UnixMs stale_at) {
  send(command, kind, texts.hash(), stale_at);
  await(texts.bytes());
}

void Prober::compare(aof::Words command, std::uint64_t reply_bytes, Comparison comparison,
                     UnixMs stale_at) {
  send_for(
      command, reply_bytes, stale_at,
      [this, comparison = std::move(comparison)](const net::Request& sent, net::ReplyView reply) {
        return reply.is_error() ? meaning_of_error(sent, reply) : comparison(reply);
      });
}

void Prober::compare_or_denied(aof::Words command, std::uint64_t reply_bytes,
                               Comparison comparison) {
  send_for(
      command, reply_bytes, INT64_MAX,
      [this, comparison = std::move(comparison)](const net::Request& sent, net::ReplyView reply) {
        const bool has_failed = reply.is_error() && !net::is_denial(reply);
        return has_failed ? meaning_of_error(sent, reply) : comparison(reply);
      });
}

void Prober::send_for(aof::Words command, std::uint64_t reply_bytes, UnixMs stale_at,
                      std::function<Aspects(const net::Request&, net::ReplyView)> judge) {
  stale_at = std::min(stale_at, deadline_.value_or(INT64_MAX));
  net::RequestPtr request = destination_->dispatcher.request(
      db_, key_,
      [this, judge = std::move(judge), stale_at](const net::Request& sent, net::ReplyView reply) {
        record(sent, judge(sent, reply), stale_at);
      });
  request->add(command);
  destination_->dispatcher.send(std::move(request));
  await(reply_bytes);
}

void Prober::compare_timed(aof::Words command, std::uint64_t reply_bytes,
                           TimedComparison comparison) {
  if (!facts().tells_time || !facts().allows_transactions) {
    const UnixMs earliest = facts().now() - clock_slack_ms;
    return compare(command, reply_bytes,
                   [this, earliest, comparison = std::move(comparison)](net::ReplyView reply) {
                     return comparison(reply, {earliest, facts().now() + clock_slack_ms});
                   });
  }
  net::RequestPtr request = destination_->dispatcher.request(
      db_, key_,
      [this, comparison = std::move(comparison), stale_at = deadline_.value_or(INT64_MAX)](
          const net::Request& sent, net::ReplyView reply) {
        const std::vector<net::ReplyView> parts = reply.items();
        record(sent,
               parts.size() != 3 || net::first_error_in(reply).is_error()
                   ? meaning_of_error(sent, net::first_error_in(reply))
                   : comparison(parts[1], {net::time_in(parts[0]), net::time_in(parts[2])}),
               stale_at);
      });
  request->add({"MULTI"}).add({"TIME"}).add(command).add({"TIME"}).add({"EXEC"});
  destination_->dispatcher.send(std::move(request));
  await(reply_bytes);
}

void Prober::await(std::uint64_t reply_bytes) {
  bytes_awaited_ += reply_bytes;
  if (bytes_awaited_ * facts().batch_divisor < most_bytes_awaited) return;
  destination_->dispatcher.finish();
  bytes_awaited_ = 0;
}

void Prober::expect_deadline(UnixMs stale_at) {
  ProbeKind kind =
      destination_->dispatcher.is_cluster() ? ProbeKind::rough_deadline : ProbeKind::deadline;
  if (!destination_->facts.tells_deadlines) kind = ProbeKind::time_to_live;
  const std::array<std::string_view, 2> command{
      kind == ProbeKind::time_to_live ? "PTTL" : "PEXPIRETIME", key_};
  send(command, kind, static_cast<std::uint64_t>(deadline_.value_or(no_deadline_reply)), stale_at);
}

void Prober::send(aof::Words command, ProbeKind kind, std::uint64_t expected, UnixMs stale_at) {
  stale_at = std::min(stale_at, deadline_.value_or(INT64_MAX));
  net::RequestPtr request = destination_->dispatcher.request(
      db_, key_, [this, kind, stale_at](const net::Request& sent, net::ReplyView reply) {
        record(sent,
               reply.is_error() ? meaning_of_error(sent, reply)
                                : difference_in(reply, kind, sent.note, facts().now()),
               stale_at);
      });
  request->add(command).note = expected;
  destination_->dispatcher.send(std::move(request));
}

Aspects Prober::meaning_of_error(const net::Request& request, net::ReplyView error) const {
  if (error.error_code() == "WRONGTYPE") return Aspects{}.add(Aspect::type);
  if (error.error_code() == "NOGROUP") return Aspects{}.add(Aspect::groups);
  if (error.text() == "ERR no such key") return Aspects{}.add(Aspect::missing);
  throw restore_refusal(error, "to read it back")
      .in_file(destination_->server_name())
      .in_key(request.key);
}

void Prober::record(const net::Request& request, Aspects aspects, UnixMs stale_at) {
  if (aspects.empty() || may_have_expired(stale_at)) return;
  const bool is_new = differing_.insert(hash_bytes(request.key, 0) + request.db).second;
  if (is_new && listed_ != nullptr) (*listed_)[request.db].push_back(request.key);
  if (is_new && first_differences_.size() < differences_kept) {
    first_differences_.push_back({request.db, request.key, {}});
  }
  for (DifferingKey& kept : first_differences_) {
    if (kept.db == request.db && kept.key == request.key) kept.aspects.add_all(aspects);
  }
}

std::vector<Verification::DifferingKey> Prober::first_differences() const {
  std::vector<Verification::DifferingKey> keys;
  keys.reserve(first_differences_.size());
  for (const DifferingKey& kept : first_differences_) {
    keys.push_back({.db = kept.db, .name = kept.key, .aspects = kept.aspects.list()});
  }
  return keys;
}

}  // namespace rdbkit::jobs
