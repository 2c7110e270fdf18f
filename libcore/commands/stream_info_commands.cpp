// XINFO and XPENDING.

#include <array>
#include <string>

#include "libcore/commands/families.hpp"
#include "libcore/commands/stream_support.hpp"
#include "libcore/commands/subcommand.hpp"

namespace rdbkit::streams {
namespace {

/// Replies with a map, as a flat array. The destructor ends the array.
class Facts {
 public:
  explicit Facts(ReplyWriter& reply) : reply_(&reply) { reply.begin_array(); }
  Facts(const Facts&) = delete;
  Facts& operator=(const Facts&) = delete;
  ~Facts() { reply_->end_array(); }

  /// Writes a name. The caller writes its value next.
  ReplyWriter& operator[](std::string_view name) {
    reply_->string(name);
    return *reply_;
  }
  template <class Number>
  void number_or_nil(std::string_view name, std::optional<Number> number) {
    number ? (*this)[name].integer(*number) : (*this)[name].nil();
  }

 private:
  ReplyWriter* reply_;
};

std::string_view owner_name(const Delivery& pending) {
  return pending.owner != nullptr ? pending.owner->name : "";
}

const StreamValue& stream_of_xinfo(CommandContext& c) {
  const auto* stream = c.read<StreamValue>(c.args[2]);
  if (stream == nullptr) fail_command(errors::no_such_key);
  return *stream;
}

void add_stream_facts(Facts& facts, const StreamValue& stream) {
  facts["length"].integer(stream.size());
  facts["radix-tree-keys"].integer(stream.entries().nodes().size());
  facts["radix-tree-nodes"].integer(stream.radix_nodes());
  reply_id(facts["last-generated-id"], stream.last_id());
  reply_id(facts["max-deleted-entry-id"], stream.history().max_deleted_id);
  facts["entries-added"].integer(stream.history().entries_added);
  reply_id(facts["recorded-first-entry-id"], stream.history().first_id);

  const IdempotencyTable unused{StreamIdempotency{}};
  const IdempotencyTable& table =
      stream.find_idempotency() != nullptr ? *stream.find_idempotency() : unused;
  facts["idmp-duration"].integer(table.window_seconds());
  facts["idmp-maxsize"].integer(table.max_ids());
  facts["pids-tracked"].integer(table.producer_count());
  facts["iids-tracked"].integer(table.receipt_count());
  facts["iids-added"].integer(table.adds());
  facts["iids-duplicates"].integer(table.duplicates());
}

void add_position_facts(Facts& facts, const StreamValue& stream, const ConsumerGroup& group) {
  reply_id(facts["last-delivered-id"], group.last_delivered);
  facts.number_or_nil("entries-read", group.entries_read);
  facts.number_or_nil("lag", stream.lag(group));
}

void reply_deliveries(ReplyWriter& reply, const ConsumerGroup& group, const Consumer* owner,
                      std::uint64_t limit) {
  reply.begin_array();
  group.visit_pending({}, owner, [&](const Delivery& pending) {
    reply.array(owner != nullptr ? 3 : 4);
    reply_id(reply, pending.id);
    if (owner == nullptr) reply.string(owner_name(pending));
    reply.integer(pending.time);
    reply.integer(pending.count);
    return --limit > 0;
  });
  reply.end_array();
}

void reply_full_groups(ReplyWriter& reply, const StreamValue& stream, std::uint64_t limit) {
  reply.array(stream.groups().size());
  for (const auto& [name, group] : stream.groups()) {
    Facts facts{reply};
    facts["name"].string(name);
    add_position_facts(facts, stream, group);
    facts["pel-count"].integer(group.pending_count());
    facts["nacked-count"].integer(group.released_count());
    reply_deliveries(facts["pending"], group, nullptr, limit);
    facts["consumers"].array(group.consumers().size());
    for (const auto& [consumer_name, consumer] : group.consumers()) {
      Facts about{reply};
      about["name"].string(consumer_name);
      about["seen-time"].integer(consumer.seen_time);
      about["active-time"].integer(consumer.active_time);
      about["pel-count"].integer(consumer.pending_count());
      reply_deliveries(about["pending"], group, &consumer, limit);
    }
  }
}

/// How many entries of each list XINFO STREAM FULL shows.
std::uint64_t full_info_limit(const CommandContext& c) {
  constexpr std::uint64_t default_limit = 10;
  if (!c.is(3, "FULL") || (c.args.size() != 4 && (c.args.size() != 6 || !c.is(4, "COUNT")))) {
    fail_subcommand_syntax(c);
  }
  const std::int64_t count = c.args.size() == 6 ? c.integer(5) : -1;
  if (count == 0) return UINT64_MAX;
  return count < 0 ? default_limit : static_cast<std::uint64_t>(count);
}

void xinfo_stream(CommandContext& c) {
  const StreamValue& stream = stream_of_xinfo(c);
  const auto limit = c.args.size() > 3 ? std::optional{full_info_limit(c)} : std::nullopt;
  Facts facts{c.reply};
  add_stream_facts(facts, stream);
  if (limit) {
    facts["entries"].begin_array();
    reply_entries(c.reply, stream, {}, *limit);
    c.reply.end_array();
    reply_full_groups(facts["groups"], stream, *limit);
  } else {
    facts["groups"].integer(stream.groups().size());
    if (reply_entries(facts["first-entry"], stream, {}, 1) == 0) c.reply.nil();
    if (reply_entries(facts["last-entry"], stream, {}, 1, Direction::backwards) == 0) c.reply.nil();
  }
}

void xinfo_groups(CommandContext& c) {
  const StreamValue& stream = stream_of_xinfo(c);
  c.reply.array(stream.groups().size());
  for (const auto& [name, group] : stream.groups()) {
    Facts facts{c.reply};
    facts["name"].string(name);
    facts["consumers"].integer(group.consumers().size());
    facts["pending"].integer(group.pending_count());
    add_position_facts(facts, stream, group);
  }
}

void xinfo_consumers(CommandContext& c) {
  const ConsumerGroup* group = stream_of_xinfo(c).find_group(c.args[3]);
  if (group == nullptr) fail_unknown_group(c.args[2], c.args[3]);
  c.reply.array(group->consumers().size());
  for (const auto& [name, consumer] : group->consumers()) {
    const bool was_active = consumer.active_time != StreamConsumer::never_active;
    Facts facts{c.reply};
    facts["name"].string(name);
    facts["pending"].integer(consumer.pending_count());
    facts["idle"].integer(idle_time(c, consumer.seen_time));
    facts["inactive"].integer(was_active ? idle_time(c, consumer.active_time) : -1);
  }
}

constexpr std::array xinfo_subcommands{
    SubcommandSpec{"stream", -3, xinfo_stream},
    SubcommandSpec{"groups", 3, xinfo_groups},
    SubcommandSpec{"consumers", 4, xinfo_consumers},
};

void xinfo(CommandContext& c) { run_subcommand(c, xinfo_subcommands); }

const ConsumerGroup& group_of_xpending(CommandContext& c) {
  const auto* stream = c.read<StreamValue>(c.args[1]);
  const ConsumerGroup* group = stream != nullptr ? stream->find_group(c.args[2]) : nullptr;
  if (group == nullptr) fail_without_group(c.args[1], c.args[2]);
  return *group;
}

void reply_pending_summary(ReplyWriter& reply, const ConsumerGroup& group) {
  reply.array(4);
  reply.integer(group.pending_count());
  if (group.pending_count() == 0) {
    for (int missing = 0; missing < 3; ++missing) reply.nil();
    return;
  }
  reply_id(reply, group.pending_at(0).id);
  reply_id(reply, group.pending_at(group.pending_count() - 1).id);
  reply.begin_array();
  for (const auto& [name, consumer] : group.consumers()) {
    if (consumer.pending_count() == 0) continue;
    reply.array(2);
    reply.string(name);
    reply.string(std::to_string(consumer.pending_count()));
  }
  reply.end_array();
}

void xpending(CommandContext& c) {
  if (c.args.size() == 3) return reply_pending_summary(c.reply, group_of_xpending(c));
  if (c.args.size() < 6 || c.args.size() > 9) fail_command(errors::syntax);
  const std::size_t at = c.is(3, "IDLE") ? 5 : 3;
  const std::int64_t min_idle = at == 5 ? c.integer(4) : 0;
  std::int64_t left = c.integer(at + 2);
  const StreamRange range{range_start_from(c.args[at]), range_end_from(c.args[at + 1])};
  const ConsumerGroup& group = group_of_xpending(c);
  const bool names_owner = at + 3 < c.args.size();
  const Consumer* owner = names_owner ? group.find_consumer(c.args[at + 3]) : nullptr;
  if (left <= 0 || (names_owner && owner == nullptr)) return c.reply.array(0);

  c.reply.begin_array();
  group.visit_pending(range.first, owner, [&](const Delivery& pending) {
    if (pending.id > range.last) return false;
    if (pending.owner != nullptr && idle_time(c, pending.time) < min_idle) return true;
    c.reply.array(4);
    reply_id(c.reply, pending.id);
    c.reply.string(owner_name(pending));
    c.reply.integer(pending.owner != nullptr ? idle_time(c, pending.time) : -1);
    c.reply.integer(pending.count);
    return --left > 0;
  });
  c.reply.end_array();
}

using namespace command_flag;

constexpr std::array info_family{
    implement("xinfo", read_only, xinfo),
    implement("xpending", read_only, xpending),
};

}  // namespace
}  // namespace rdbkit::streams

rdbkit::CommandFamily rdbkit::stream_info_commands() { return streams::info_family; }
