#include "jobs/live/key_fetcher.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "jobs/live/paged_stream.hpp"
#include "jobs/live/timed_calls.hpp"
#include "jobs/live/type_commands.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/stop.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/key_filter.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "net/server_errors.hpp"
#include "rdb/format/payload.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::size_t most_keys_in_a_group = 500;
constexpr std::uint64_t most_bytes_in_a_group = 2 * mib;
/// Where only a collection's length is known, this is taken for the size of an item.
constexpr std::uint64_t assumed_item_bytes = 512;
/// A key that is small enough to be dumped whole has hardly more, so its size is exact. The default
/// of five would overlook a few huge elements among small ones.
constexpr std::string_view weighed_elements = "10000";
constexpr UnixMs key_has_gone = -2;

/// A key that changes while it is read in pages is read again, unless that takes long.
constexpr int most_readings = 3;
constexpr std::uint64_t largest_read_twice = 16 * mib;

/// Ends a WATCH with an empty transaction, which the server aborts after a change.
bool has_watched_key_changed(SourceNode& node) {
  if (!node.call({"MULTI"}).view().is_error()) {
    const net::KeptReply outcome = node.call({"EXEC"});
    if (!outcome.view().is_error()) return outcome.view().is_nil();
    node.call({"DISCARD"});
  }
  node.call({"UNWATCH"});
  return false;
}

/// Adds to `header` what a payload or a page does not hold, and passes the key on.
void deliver(KeyHeader header, std::uint32_t db, const WeighedKey& key, UnixMs deadline,
             ValueReader& value, KeySink& sink) {
  if (deadline == key_has_gone) return;
  header.db = db;
  header.name = key.name;
  if (deadline >= 0) header.deadline = deadline;
  header.idle_seconds = key.idle_seconds;
  header.lfu_counter = key.lfu_counter;
  try {
    sink.key(header, value);
  } catch (Error& error) {
    error.in_key(key.name);
    throw;
  }
}

}  // namespace

KeyFetcher::KeyFetcher(SourceNode& node, Diagnostics diagnostics)
    : node_(&node),
      diagnostics_(std::move(diagnostics)),
      tells_deadlines_(has_command(node.facts().server, "PEXPIRETIME")) {}

net::ReplyView KeyFetcher::checked(const net::KeptReply& reply, const WeighedKey& key) {
  if (reply.view().is_error()) throw node_->refusal(reply.view(), "to read it").in_key(key.name);
  keep_to_rate(reply.view().bytes().size());
  return reply.view();
}

void KeyFetcher::keep_to_rate(std::uint64_t bytes) {
  const std::uint64_t rate = node_->access().options.rate;
  if (rate == 0) return;
  constexpr std::chrono::milliseconds burst{10};
  const std::chrono::microseconds now = system_clock().elapsed();
  paid_until_ =
      std::max<decltype(paid_until_)>(paid_until_, now - burst) +
      std::chrono::duration<double>{static_cast<double>(bytes) / static_cast<double>(rate)};
  if (paid_until_ < now + burst) return;
  pause_for(std::chrono::ceil<std::chrono::microseconds>(paid_until_ - now), node_->access().stop);
}

std::vector<WeighedKey> KeyFetcher::weigh(std::uint32_t db, std::span<const std::string> names) {
  const bool asks_for_size = allows_memory_usage_;
  const bool tracks_frequency = node_->facts().tracks_frequency();
  const bool asks_for_use = tracks_frequency || node_->facts().tracks_idle_time();
  net::Calls calls = node_->calls_in(db);
  for (const std::string& name : names) {
    if (asks_for_size) calls.add({"MEMORY", "USAGE", name, "SAMPLES", weighed_elements});
    if (asks_for_use) calls.add({"OBJECT", tracks_frequency ? "FREQ" : "IDLETIME", name});
  }
  const std::vector<net::KeptReply> replies = calls.finish();
  auto reply = replies.begin();
  std::vector<WeighedKey> keys;
  keys.reserve(names.size());
  for (const std::string& name : names) {
    WeighedKey& key = keys.emplace_back(WeighedKey{name});
    if (asks_for_size) {
      const net::KeptReply& size = *reply++;
      allows_memory_usage_ &= !net::is_denial(size.view());
      if (allows_memory_usage_)
        key.bytes = static_cast<std::uint64_t>(checked(size, key).integer().value_or(0));
    }
    const std::optional<std::int64_t> use = asks_for_use ? reply++->view().integer() : std::nullopt;
    if (use && tracks_frequency) key.lfu_counter = static_cast<std::uint8_t>(*use);
    if (use && !tracks_frequency) key.idle_seconds = *use;
  }
  if (!allows_memory_usage_) weigh_by_length(db, keys);
  return keys;
}

void KeyFetcher::weigh_by_length(std::uint32_t db, std::span<WeighedKey> keys) {
  const std::vector<std::optional<ValueType>> types = ask_for_types(db, keys);
  const auto has_length = [&types](std::size_t i) {
    return types[i] && types[i] != ValueType::module;
  };
  net::Calls calls = node_->calls_in(db);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (has_length(i))
      calls.add({length_command(types[i].value_or(ValueType::string)), keys[i].name});
  }
  const std::vector<net::KeptReply> replies = calls.finish();
  auto reply = replies.begin();
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (!has_length(i)) continue;
    const auto length = static_cast<std::uint64_t>(reply++->view().integer().value_or(0));
    keys[i].bytes = length * (types[i] == ValueType::string ? 1 : assumed_item_bytes);
  }
}

std::vector<std::optional<ValueType>> KeyFetcher::ask_for_types(std::uint32_t db,
                                                                std::span<const WeighedKey> keys) {
  net::Calls calls = node_->calls_in(db);
  for (const WeighedKey& key : keys) calls.add({"TYPE", key.name});
  std::vector<std::optional<ValueType>> types;
  for (const net::KeptReply& reply : calls.finish()) {
    types.push_back(type_in(checked(reply, keys[types.size()]).text()));
  }
  return types;
}

KeyFetcher::Deadlines KeyFetcher::ask_for_deadlines(std::uint32_t db,
                                                    std::span<const WeighedKey> keys) {
  Deadlines deadlines;
  if (tells_deadlines_) {
    net::Calls calls = node_->calls_in(db);
    for (const WeighedKey& key : keys) calls.add({"PEXPIRETIME", key.name});
    for (const net::KeptReply& reply : calls.finish()) {
      tells_deadlines_ &= !net::is_denial(reply.view());
      if (!tells_deadlines_) break;
      deadlines.push_back(checked(reply, keys[deadlines.size()]).integer().value_or(key_has_gone));
    }
    if (tells_deadlines_) return deadlines;
    deadlines.clear();
  }
  std::vector<std::vector<std::string_view>> commands;
  commands.reserve(keys.size());
  for (const WeighedKey& key : keys) commands.push_back({"PTTL", key.name});
  for (const TimedReply& timed : call_with_times(*node_, db, commands)) {
    const std::int64_t left =
        checked(timed.reply, keys[deadlines.size()]).integer().value_or(key_has_gone);
    deadlines.push_back(left < 0 ? left : timed.made_at + left);
  }
  return deadlines;
}

std::size_t KeyFetcher::group_size(std::span<const WeighedKey> keys) const {
  const std::uint64_t rate = node_->access().options.rate;
  const std::uint64_t room =
      rate == 0 ? most_bytes_in_a_group : std::min(most_bytes_in_a_group, rate / 10);
  std::size_t size = 0;
  for (std::uint64_t bytes = 0; size < std::min(keys.size(), most_keys_in_a_group); ++size) {
    if (keys[size].is_big() || bytes > room) return std::max<std::size_t>(size, 1);
    bytes += keys[size].bytes;
  }
  return size;
}

void KeyFetcher::fetch(std::uint32_t db, std::span<const WeighedKey> group, KeySink& sink) {
  if (group.front().is_big() || !fetch_whole(db, group, sink, nullptr))
    fetch_in_pages(db, group, sink, Changes::watched);
}

OffsetWindow KeyFetcher::fetch_with_offsets(std::uint32_t db, std::span<const WeighedKey> group,
                                            KeySink& sink) {
  OffsetWindow window;
  if (!group.front().is_big() && fetch_whole(db, group, sink, &window)) return window;
  window.before = node_->ask_for_offset();
  fetch_in_pages(db, group, sink, Changes::left_to_caller);
  window.after = node_->ask_for_offset();
  return window;
}

void KeyFetcher::fetch_all(std::uint32_t db, std::span<const std::string> names, KeySink& sink) {
  while (!names.empty()) {
    const std::vector<WeighedKey> keys =
        weigh(db, names.first(std::min(names.size(), most_keys_in_a_group)));
    names = names.subspan(keys.size());
    for (std::span<const WeighedKey> rest = keys; !rest.empty();) {
      const std::size_t size = group_size(rest);
      fetch(db, rest.first(size), sink);
      rest = rest.subspan(size);
    }
  }
}

/// Everything goes out together. A server then most often runs it all with no other client's
/// command in between, so that even a key that changes all the time gets a window without a change.
bool KeyFetcher::fetch_whole(std::uint32_t db, std::span<const WeighedKey> keys, KeySink& sink,
                             OffsetWindow* window) {
  if (!allows_dump_) return false;
  const std::span<const std::string_view> offset_command =
      window != nullptr ? node_->offset_command() : std::span<const std::string_view>{};
  const std::size_t per_key = tells_deadlines_ ? 2 : 1;
  net::Calls calls = node_->calls_in(db);
  if (window != nullptr) calls.add(offset_command);
  for (const WeighedKey& key : keys) {
    calls.add({"DUMP", key.name});
    if (tells_deadlines_) calls.add({"PEXPIRETIME", key.name});
  }
  if (window != nullptr) calls.add(offset_command);
  const std::vector<net::KeptReply> all = calls.finish();
  const auto replies = std::span{all}.subspan(window != nullptr ? 1 : 0);
  allows_dump_ = !net::is_denial(replies[0].view());
  if (!allows_dump_) return false;
  if (window != nullptr)
    *window = {node_->offset_in(all.front().view()), node_->offset_in(all.back().view())};

  tells_deadlines_ = tells_deadlines_ && !net::is_denial(replies[1].view());
  Deadlines deadlines;
  if (!tells_deadlines_) {
    deadlines = ask_for_deadlines(db, keys);
    if (window != nullptr) window->after = node_->ask_for_offset();
  }
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const net::ReplyView dumped = checked(replies[i * per_key], keys[i]);
    if (dumped.is_nil()) continue;
    const UnixMs deadline =
        tells_deadlines_
            ? checked(replies[i * per_key + 1], keys[i]).integer().value_or(key_has_gone)
            : deadlines[i];
    std::optional<rdb::Payload> payload;
    try {
      payload.emplace(dumped.text());
    } catch (Error& error) {
      error.in_key(keys[i].name);
      throw;
    }
    deliver(payload->header(), db, keys[i], deadline, payload->value(), sink);
  }
  return true;
}

void KeyFetcher::fetch_in_pages(std::uint32_t db, std::span<const WeighedKey> keys, KeySink& sink,
                                Changes changes) {
  const std::vector<std::optional<ValueType>> types = ask_for_types(db, keys);
  std::vector<std::optional<ValueType>> paged_types(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const std::optional<ValueType> type = types[i];
    if (!type || !selects_type(node_->access().selection, *type)) continue;
    if (type == ValueType::stream) {
      fetch_stream(db, keys[i], sink);
    } else if (type == ValueType::module) {
      fetch_module_value(db, keys[i], sink);
    } else {
      paged_types[i] = type;
    }
  }
  const bool watches = changes == Changes::watched && keys.front().is_big() && paged_types.front();
  bool is_torn = false;
  PagedValues values;
  for (int tries = keys.front().bytes <= largest_read_twice ? most_readings : 1; tries > 0;
       --tries) {
    const bool is_watched = watches && !node_->call({"WATCH", keys.front().name}).view().is_error();
    values = read_pages(db, keys, paged_types);
    is_torn = is_watched && has_watched_key_changed(*node_);
    if (!is_torn) break;
  }
  const Deadlines deadlines = ask_for_deadlines(db, keys);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    PagedValue* const value = values[i].get();
    if (value == nullptr || (value->length() == 0 && vanishes_when_empty(value->type()))) continue;
    if ((is_torn || value->has_changed()) && deadlines[i] != key_has_gone) {
      diagnostics_.warn("key " + quote(keys[i].name) +
                        " changed while it was read in pieces, so it may be a mix of its states");
    }
    deliver({.type = value->type(), .field_deadlines = value->has_field_deadlines()}, db, keys[i],
            deadlines[i], *value, sink);
  }
}

KeyFetcher::PagedValues KeyFetcher::read_pages(std::uint32_t db, std::span<const WeighedKey> keys,
                                               std::span<const std::optional<ValueType>> types) {
  PagedValues values(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (const std::optional<ValueType> type = types[i]) {
      values[i] =
          std::make_unique<PagedValue>(keys[i].name, *type, keys[i].bytes, node_->facts().server);
    }
  }
  const auto is_open = [](const std::unique_ptr<PagedValue>& value) {
    return value && !value->is_complete();
  };
  while (std::ranges::any_of(values, is_open)) {
    net::Calls calls = node_->calls_in(db);
    for (const auto& value : values) {
      if (is_open(value)) value->ask(calls);
    }
    const std::vector<net::KeptReply> replies = calls.finish();
    auto reply = replies.begin();
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (!is_open(values[i])) continue;
      const net::KeptReply& page = *reply++;
      // Another type means that the key was replaced, so the one that we were reading has gone.
      page.view().error_code() == "WRONGTYPE" ? values[i].reset()
                                              : values[i]->hear(checked(page, keys[i]));
    }
  }
  return values;
}

void KeyFetcher::fetch_stream(std::uint32_t db, const WeighedKey& key, KeySink& sink) {
  PagedStream stream{*node_, db, key.name, [this](std::uint64_t bytes) { keep_to_rate(bytes); }};
  if (!stream.fetch(key.bytes)) return;
  if (stream.lacks_idempotent_ids()) {
    node_->access().warnings.warn("key " + quote(key.name) +
                                  " was read in pieces, which leaves out the ids by which XADD "
                                  "recognises a repeated message");
  }
  deliver({.type = ValueType::stream}, db, key, ask_for_deadlines(db, {&key, 1}).front(), stream,
          sink);
}

void KeyFetcher::fetch_module_value(std::uint32_t db, const WeighedKey& key, KeySink& sink) {
  if (fetch_whole(db, {&key, 1}, sink, nullptr)) return;
  throw Error{ErrorKind::unsupported, "only DUMP reads a module's value, and the server denies it"}
      .in_key(key.name)
      .with_advice(phrase("allow it, or leave the key out with {}", Remedy::excluded_patterns));
}

}  // namespace rdbkit::jobs
