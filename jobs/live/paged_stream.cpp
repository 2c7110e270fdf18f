#include "jobs/live/paged_stream.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <string>

#include "jobs/live/paged_value.hpp"
#include "jobs/live/timed_calls.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {
namespace {

/// A server's default limits for a block.
constexpr std::uint64_t block_entries = 100;
constexpr std::size_t block_bytes = 4096;
/// A page of XPENDING must take well under a millisecond for its times to be exact.
constexpr std::size_t pending_page = 100;

StreamId id_in(net::ReplyView reply) {
  std::string_view text = reply.text();
  const std::uint64_t ms = parse_unsigned(take_until(text, '-')).value_or(0);
  return {ms, parse_unsigned(text).value_or(0)};
}

std::uint64_t count_in(net::ReplyView reply) { return parse_unsigned(reply.text()).value_or(0); }

/// Nothing after the last id that there can be.
std::optional<StreamId> id_after(StreamId id) {
  if (id.sequence != UINT64_MAX) return StreamId{id.ms, id.sequence + 1};
  return id.ms != UINT64_MAX ? std::optional{StreamId{id.ms + 1, 0}} : std::nullopt;
}

StreamGroup group_in(net::ReplyView info) {
  StreamGroup group{.name = std::string{info.field("name").text()},
                    .last_delivered = id_in(info.field("last-delivered-id")),
                    .entries_read = parse_unsigned(info.field("entries-read").text())};
  for (const net::ReplyView consumer : info.field("consumers").items()) {
    const UnixMs seen = consumer.field("seen-time").integer().value_or(0);
    group.consumers.push_back(
        {.name = std::string{consumer.field("name").text()},
         .seen_time = seen,
         .active_time = consumer.field("active-time").integer().value_or(seen)});
  }
  return group;
}

}  // namespace

bool PagedStream::is_usable(net::ReplyView reply) const {
  if (!reply.is_error()) return true;
  const std::string_view code = reply.error_code();
  if (code == "WRONGTYPE" || code == "NOGROUP" || reply.text() == "ERR no such key") return false;
  throw node_->refusal(reply, "to read it").in_key(std::string{key_});
}

bool PagedStream::fetch(std::uint64_t bytes) {
  node_->dispatcher().select_on(0, db_);
  const net::KeptReply info = node_->call({"XINFO", "STREAM", key_, "FULL", "COUNT", "1"});
  if (!is_usable(info.view())) return false;
  take_state(info.view());
  if (!fetch_entries(items_per_page(bytes, count_in(info.view().field("length"))))) return false;
  for (const net::ReplyView described : info.view().field("groups").items()) {
    StreamGroup group = group_in(described);
    if (count_in(described.field("pel-count")) == 0 || fetch_pending(group)) {
      groups_.push_back(std::move(group));
    }
  }
  state_.group_count = groups_.size();
  return true;
}

void PagedStream::take_state(net::ReplyView info) {
  state_.last_id = id_in(info.field("last-generated-id"));
  if (!info.field("entries-added").is_nil()) {
    state_.history = {.first_id = id_in(info.field("recorded-first-entry-id")),
                      .max_deleted_id = id_in(info.field("max-deleted-entry-id")),
                      .entries_added = count_in(info.field("entries-added"))};
  }
  if (info.field("idmp-duration").is_nil()) return;
  idempotency_ = {.window_seconds = count_in(info.field("idmp-duration")),
                  .max_ids = count_in(info.field("idmp-maxsize")),
                  .adds = count_in(info.field("iids-added")),
                  .duplicates = count_in(info.field("iids-duplicates"))};
  lacks_idempotent_ids_ = count_in(info.field("iids-tracked")) != 0;
}

/// It stops at the last id that XINFO gave, so that the entries agree with the state.
bool PagedStream::fetch_entries(std::uint64_t page_size) {
  const std::string last = state_.last_id.text();
  for (std::optional<StreamId> from = StreamId{}; from && *from <= state_.last_id;) {
    node_->dispatcher().select_on(0, db_);
    const net::KeptReply page =
        node_->call({"XRANGE", key_, from->text(), last, "COUNT", std::to_string(page_size)});
    if (!is_usable(page.view())) return false;
    on_page_(page.view().bytes().size());
    const std::vector<net::ReplyView> entries = page.view().items();
    for (const net::ReplyView entry : entries) {
      const std::vector<net::ReplyView> parts = entry.items();
      add_entry(id_in(parts.at(0)), parts.at(1));
      from = id_after(id_in(parts[0]));
    }
    if (entries.size() < page_size) break;
  }
  close_block();
  return true;
}

void PagedStream::add_entry(StreamId id, net::ReplyView fields) {
  std::vector<std::string_view> words;
  for (const net::ReplyView word : fields.items()) words.push_back(word.text());
  if (open_block_ && (open_block_->live_count() >= block_entries ||
                      open_block_->bytes().size() + fields.bytes().size() >= block_bytes)) {
    close_block();
  }
  if (!open_block_) open_block_.emplace(id, words);
  open_block_->append(id, words);
  if (state_.length++ == 0 && state_.history) state_.history->first_id = id;
}

void PagedStream::close_block() {
  if (!open_block_) return;
  const std::array base = open_block_->base().raw();
  blocks_.add({std::string_view{base.data(), base.size()}, open_block_->bytes()});
  open_block_.reset();
}

bool PagedStream::fetch_pending(StreamGroup& group) {
  std::map<std::string, std::size_t, std::less<>> places;
  for (const StreamConsumer& consumer : group.consumers)
    places.emplace(consumer.name, places.size());
  const std::string count = std::to_string(pending_page);
  for (std::optional<StreamId> from = StreamId{}; from;) {
    const std::string first = from->text();
    const std::array command{
        std::vector<std::string_view>{"XPENDING", key_, group.name, first, "+", count}};
    const TimedReply page = call_with_times(*node_, db_, command).front();
    if (!is_usable(page.reply.view())) return false;
    const std::vector<net::ReplyView> rows = page.reply.view().items();
    for (const net::ReplyView row : rows) {
      // Its id, consumer, idle time and number of deliveries. XNACK leaves an idle time of -1.
      const std::vector<net::ReplyView> parts = row.items();
      const StreamId id = id_in(parts.at(0));
      const std::int64_t idle = parts.at(2).integer().value_or(0);
      from = id_after(id);
      group.pending.push_back({id, idle < 0 ? 0 : page.made_at - idle, count_in(parts.at(3))});
      if (idle < 0 && parts[1].text().empty()) {
        group.nacked.push_back(id);
        continue;
      }
      const auto [place, is_new] = places.emplace(parts[1].text(), places.size());
      if (is_new) group.consumers.push_back({.name = place->first, .seen_time = page.made_at});
      group.consumers[place->second].pending.push_back(id);
    }
    if (rows.size() < pending_page) break;
  }
  return true;
}

void PagedStream::read(ValueSink& sink) {
  sink.begin_value({.type = ValueType::stream, .parts = blocks_.count()});
  blocks_.for_each([&sink](const ItemSpool::Item& block) {
    sink.stream_block(StreamId::from_raw(block[0].data()), {block[1], {}});
  });
  sink.stream_state(state_);
  for (const StreamGroup& group : groups_) sink.stream_group(group);
  if (idempotency_) sink.stream_idempotency(*idempotency_);
  sink.end_value();
}

}  // namespace rdbkit::jobs
