#include "tools/restore/probe.hpp"

#include <algorithm>
#include <bit>

#include "libcore/base/hash.hpp"
#include "libcore/base/numbers.hpp"
#include "tools/restore/server_errors.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::uint64_t most_bytes_awaited = 4 * mib;
constexpr std::int64_t no_deadline_reply = -1;
constexpr std::int64_t no_key_reply = -2;

/// No reading command nests deeper than XRANGE does.
void add_all_texts(ReplyView reply, ExpectedTexts& texts, unsigned depth = 3) {
  if (!reply.is_array()) {
    reply.is_nil() ? texts.add_nil() : texts.add(reply.text());
  } else if (depth > 0) {
    for (const ReplyView item : reply.items()) add_all_texts(item, texts, depth - 1);
  }
}

void add_named_texts(ReplyView map, Request::Words names, ExpectedTexts& texts) {
  for (const std::string_view name : names) {
    if (const ReplyView value = map.field(name); !value.is_nil()) texts.add(value.text());
  }
}

void add_row_texts(ReplyView row, Reading reading, ExpectedTexts& texts) {
  if (reading == Reading::scores) {
    const auto score = parse_double(row.text());
    score ? texts.add_score(*score) : texts.add_nil();
  } else if (reading == Reading::stream_readers) {
    add_named_texts(row, {"name", "pending", "last-delivered-id"}, texts);
  } else if (const std::vector<ReplyView> entry = row.items(); entry.size() >= 4) {
    texts.add(entry[0].text()).add(entry[1].text()).add(entry[3].text());
  }
}

std::uint64_t hash_of_reply(ReplyView reply, Reading reading) {
  ExpectedTexts texts;
  if (reading == Reading::everything) {
    add_all_texts(reply, texts);
  } else if (reading == Reading::stream_state) {
    add_named_texts(reply, {"length", "last-generated-id"}, texts);
  } else if (reading == Reading::stream_additions) {
    add_named_texts(reply, {"length", "last-generated-id", "entries-added"}, texts);
  } else if (reading == Reading::stream_deletions) {
    add_named_texts(reply, {"length", "last-generated-id", "entries-added", "max-deleted-entry-id"},
                    texts);
  } else {
    for (const ReplyView row : reply.items()) add_row_texts(row, reading, texts);
  }
  return texts.hash();
}

/// How the reply differs from what is `expected`, or nothing.
std::string_view difference_in(ReplyView reply, Reading reading, std::uint64_t expected,
                               UnixMs now) {
  if (reply.error_code() == "WRONGTYPE") return "has another type";
  if (reading < Reading::deadline) {
    return !reply.is_error() && hash_of_reply(reply, reading) == expected ? ""
                                                                          : "has another value";
  }
  const std::int64_t answer = reply.integer().value_or(no_key_reply);
  if (answer == no_key_reply) return "is missing";
  const auto deadline = static_cast<std::int64_t>(expected);
  const bool is_exact = reading == Reading::deadline || answer < 0 || deadline < 0;
  // A time to live was true when the server answered, which is a little before now.
  const UnixMs found = reading == Reading::time_to_live ? saturating_add(now, answer) : answer;
  const bool matches = is_exact ? answer == deadline : std::abs(deadline - found) <= clock_slack_ms;
  return matches ? "" : "has another deadline";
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
  return deadline <= context_->facts.now() + clock_slack_ms;
}

void Prober::expect(aof::Words command, const ExpectedTexts& texts, Reading reading,
                    UnixMs stale_at) {
  send(command, reading, texts.hash(), stale_at);
  bytes_awaited_ += texts.bytes();
  if (bytes_awaited_ < most_bytes_awaited) return;
  context_->client.finish();
  bytes_awaited_ = 0;
}

void Prober::expect_deadline(UnixMs stale_at) {
  Reading reading = context_->client.is_cluster() ? Reading::rough_deadline : Reading::deadline;
  if (!context_->facts.tells_deadlines) reading = Reading::time_to_live;
  const std::array<std::string_view, 2> command{
      reading == Reading::time_to_live ? "PTTL" : "PEXPIRETIME", key_};
  send(command, reading, static_cast<std::uint64_t>(deadline_.value_or(no_deadline_reply)),
       stale_at);
}

void Prober::send(aof::Words command, Reading reading, std::uint64_t expected, UnixMs stale_at) {
  stale_at = std::min(stale_at, deadline_.value_or(INT64_MAX));
  RequestPtr request = context_->client.request(
      db_, key_, [this, reading, stale_at](const Request& sent, ReplyView reply) {
        judge(sent, reply, reading, stale_at);
      });
  request->add(command).note = expected;
  context_->client.send(std::move(request));
}

void Prober::judge(const Request& request, ReplyView reply, Reading reading, UnixMs stale_at) {
  const std::string_view code = reply.error_code();
  if (reply.is_error() && code != "WRONGTYPE" && code != "NOGROUP" &&
      reply.text() != "ERR no such key") {
    throw server_refusal(reply, "to read it back")
        .in_file(context_->server_name())
        .in_key(request.key);
  }
  const std::string_view what = difference_in(reply, reading, request.note, context_->facts.now());
  if (what.empty() || may_have_expired(stale_at)) return;
  if (!differing_.insert(hash_bytes(request.key, 0) + request.db).second) return;
  if (first_differences_.size() < differences_kept) {
    first_differences_.push_back({request.db, request.key, what});
  }
}

}  // namespace rdbkit::tools
