#include "libcore/commands/stream_support.hpp"

#include <algorithm>
#include <string>

#include "libcore/commands/loose_unsigned.hpp"

namespace rdbkit::streams {
namespace {

constexpr std::size_t max_id_length = 127;

/// Each of these changes came with a new version of the stream record.
constexpr Rules rules_of_stream_version(unsigned version) {
  constexpr unsigned redis_7_0 = 2;
  constexpr unsigned redis_7_2_and_valkey = 3;
  constexpr unsigned redis_8_6 = 4;
  return {.claims_drop_deleted = version >= redis_7_0,
          .empty_claims_create_consumer = version >= redis_7_2_and_valkey,
          .guards_deleted_ids = version >= redis_7_2_and_valkey,
          .caps_entries_read = version >= redis_8_6,
          .counts_entries_read = version >= redis_7_0};
}

StreamId required_id(std::optional<StreamId> id) {
  if (!id) fail_command("ERR Invalid stream ID specified as stream command argument");
  return *id;
}

bool is_exclusive_bound(std::string_view text) { return text.size() > 1 && text.front() == '('; }

}  // namespace

Rules rules_of(const Server& server) {
  return rules_of_stream_version(server.features.stream_version);
}

std::optional<StreamId> parse_id(std::string_view text, std::uint64_t missing_sequence) {
  if (text.size() > max_id_length) return std::nullopt;
  const std::size_t dash = text.find('-');
  const auto ms = parse_loose_unsigned(text.substr(0, dash));
  const auto sequence = dash == std::string_view::npos
                            ? std::optional{missing_sequence}
                            : parse_loose_unsigned(text.substr(dash + 1));
  if (!ms || !sequence) return std::nullopt;
  return StreamId{*ms, *sequence};
}

StreamId id_from(std::string_view text) { return required_id(parse_id(text)); }

StreamId bound_from(std::string_view text, std::uint64_t missing_sequence) {
  if (text == "-") return {};
  return text == "+" ? max_stream_id : required_id(parse_id(text, missing_sequence));
}

StreamId range_start_from(std::string_view text) {
  if (!is_exclusive_bound(text)) return bound_from(text);
  const auto start = successor(id_from(text.substr(1)));
  if (!start) fail_command("ERR invalid start ID for the interval");
  return *start;
}

StreamId range_end_from(std::string_view text) {
  if (!is_exclusive_bound(text)) return bound_from(text, UINT64_MAX);
  const StreamId id = required_id(parse_id(text.substr(1), UINT64_MAX));
  if (id == StreamId{}) fail_command("ERR invalid end ID for the interval");
  return {id.sequence == 0 ? id.ms - 1 : id.ms, id.sequence - 1};
}

void check_ids(Arguments ids) {
  for (const std::string_view id : ids) id_from(id);
}

std::optional<StreamId> successor(StreamId id) {
  if (id == max_stream_id) return std::nullopt;
  return StreamId{id.sequence == UINT64_MAX ? id.ms + 1 : id.ms, id.sequence + 1};
}

std::optional<ReferencePolicy> parse_reference_policy(std::string_view word) {
  if (equals_ignoring_case(word, "KEEPREF")) return ReferencePolicy::keep;
  if (equals_ignoring_case(word, "DELREF")) return ReferencePolicy::drop;
  if (equals_ignoring_case(word, "ACKED")) return ReferencePolicy::only_acked;
  return std::nullopt;
}

std::optional<OpenGroup> find_group(CommandContext& c, std::string_view key,
                                    std::string_view name) {
  auto* stream = c.write<StreamValue>(key);
  ConsumerGroup* group = stream != nullptr ? stream->find_group(name) : nullptr;
  if (group == nullptr) return std::nullopt;
  return OpenGroup{key, name, *stream, *group};
}

OpenGroup require_group(CommandContext& c, std::string_view key, std::string_view name) {
  const auto open = find_group(c, key, name);
  if (!open) fail_without_group(key, name);
  return *open;
}

void fail_without_group(std::string_view key, std::string_view name, std::string_view detail) {
  fail_command("NOGROUP No such key '" + std::string{key} + "' or consumer group '" +
               std::string{name} + "'" + std::string{detail});
}

void fail_unknown_group(std::string_view key, std::string_view name) {
  fail_command("NOGROUP No such consumer group '" + std::string{name} + "' for key name '" +
               std::string{key} + "'");
}

std::int64_t idle_time(const CommandContext& c, UnixMs then) {
  return std::max<std::int64_t>(saturating_add(c.now(), -std::max(then, -INT64_MAX)), 0);
}

Consumer& attend(CommandContext& c, const OpenGroup& open, std::string_view name) {
  const std::size_t before = open.group.consumers().size();
  Consumer& consumer = open.group.consumer(name, c.now());
  consumer.seen_time = c.now();
  if (open.group.consumers().size() != before) {
    c.add_changes();
    c.propagate({"XGROUP", "CREATECONSUMER", open.key, open.name, name});
  }
  return consumer;
}

void deliver(CommandContext& c, const OpenGroup& open, const Delivery& delivery) {
  open.group.store(delivery);
  if (!c.propagating()) return;
  c.propagate({"XCLAIM", open.key, open.name, delivery.owner->name, "0", delivery.id.text(), "TIME",
               std::to_string(delivery.time), "RETRYCOUNT",
               std::to_string(std::min<std::uint64_t>(delivery.count, INT64_MAX)), "FORCE",
               "JUSTID"});
}

void propagate_position(CommandContext& c, const OpenGroup& open) {
  if (!c.propagating()) return;
  const std::string id = open.group.last_delivered.text();
  if (open.group.entries_read && rules_of(c.server()).counts_entries_read) {
    c.propagate({"XGROUP", "SETID", open.key, open.name, id, "ENTRIESREAD",
                 std::to_string(*open.group.entries_read)});
  } else {
    c.propagate({"XGROUP", "SETID", open.key, open.name, id});
  }
}

void reply_id(ReplyWriter& reply, StreamId id) {
  if (reply.wanted()) reply.string(id.text());
}

void reply_fields(ReplyWriter& reply, std::span<const Element> fields_and_values) {
  reply.array(fields_and_values.size());
  for (const Element& item : fields_and_values) reply.element(item);
}

std::uint64_t reply_entries(ReplyWriter& reply, const StreamValue& stream, StreamRange range,
                            std::uint64_t limit, Direction direction) {
  std::uint64_t count = 0;
  stream.entries().visit(range, direction, [&](StreamId id, std::span<const Element> items) {
    reply.array(2);
    reply_id(reply, id);
    reply_fields(reply, items);
    return ++count < limit;
  });
  return count;
}

}  // namespace rdbkit::streams
