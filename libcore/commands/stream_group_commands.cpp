// XGROUP, and the commands that move pending entries from one consumer to another.

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "libcore/commands/families.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/commands/stream_support.hpp"
#include "libcore/commands/subcommand.hpp"

namespace rdbkit::streams {
namespace {

struct GroupOptions {
  bool creates_stream = false;
  std::optional<std::uint64_t> entries_read;
};

enum class GroupOptionsOf { create, setid };

GroupOptions parse_group_options(const CommandContext& c, GroupOptionsOf subcommand) {
  GroupOptions options;
  for (std::size_t at = 5; at < c.args.size(); ++at) {
    if (subcommand == GroupOptionsOf::create && c.is(at, "MKSTREAM")) {
      options.creates_stream = true;
    } else if (c.is(at, "ENTRIESREAD") && at + 1 < c.args.size()) {
      const std::int64_t read = c.integer(++at);
      if (read < -1) fail_command("ERR value for ENTRIESREAD must be positive or -1");
      options.entries_read = read < 0 ? std::nullopt : std::optional<std::uint64_t>{read};
    } else {
      fail_subcommand_syntax(c);
    }
  }
  return options;
}

[[noreturn]] void fail_group_without_key() {
  fail_command(
      "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to "
      "use the MKSTREAM option to create an empty stream automatically.");
}

StreamValue& stream_of_xgroup(CommandContext& c) {
  auto* stream = c.write<StreamValue>(c.args[2]);
  if (stream == nullptr) fail_group_without_key();
  return *stream;
}

ConsumerGroup& group_of_xgroup(const CommandContext& c, StreamValue& stream) {
  ConsumerGroup* group = stream.find_group(c.args[3]);
  if (group == nullptr) fail_unknown_group(c.args[2], c.args[3]);
  return *group;
}

void place_group(CommandContext& c, const StreamValue& stream, ConsumerGroup& group, StreamId id,
                 std::optional<std::uint64_t> entries_read) {
  if (entries_read && rules_of(c.server()).caps_entries_read) {
    entries_read = std::min(*entries_read, stream.history().entries_added);
  }
  group.last_delivered = id;
  group.entries_read = entries_read;
  c.add_changes();
  c.reply.ok();
}

void xgroup_create(CommandContext& c) {
  const GroupOptions options = parse_group_options(c, GroupOptionsOf::create);
  auto* stream = c.write<StreamValue>(c.args[2]);
  if (stream == nullptr && !options.creates_stream) fail_group_without_key();
  const StreamId last_id = stream != nullptr ? stream->last_id() : StreamId{};
  const StreamId id = c.args[4] == "$" ? last_id : id_from(c.args[4]);
  if (stream == nullptr) {
    stream = &c.put(c.args[2], std::make_unique<StreamValue>(c.environment().profile));
    c.tell_watchers(c.args[2]);
  }
  ConsumerGroup* group = stream->add_group(c.args[3]);
  if (group == nullptr) fail_command("BUSYGROUP Consumer Group name already exists");
  place_group(c, *stream, *group, id, options.entries_read);
}

void xgroup_setid(CommandContext& c) {
  const GroupOptions options = parse_group_options(c, GroupOptionsOf::setid);
  StreamValue& stream = stream_of_xgroup(c);
  ConsumerGroup& group = group_of_xgroup(c, stream);
  const StreamId id = c.args[4] == "$" ? stream.last_id() : bound_from(c.args[4]);
  place_group(c, stream, group, id, options.entries_read);
}

void xgroup_destroy(CommandContext& c) {
  const bool existed = stream_of_xgroup(c).remove_group(c.args[3]);
  if (existed) c.add_changes();
  c.reply.integer(existed);
}

void xgroup_createconsumer(CommandContext& c) {
  ConsumerGroup& group = group_of_xgroup(c, stream_of_xgroup(c));
  const bool is_new = group.find_consumer(c.args[4]) == nullptr;
  group.consumer(c.args[4], c.now());
  if (is_new) c.add_changes();
  c.reply.integer(is_new);
}

void xgroup_delconsumer(CommandContext& c) {
  ConsumerGroup& group = group_of_xgroup(c, stream_of_xgroup(c));
  const Consumer* consumer = group.find_consumer(c.args[4]);
  c.reply.integer(consumer != nullptr ? consumer->pending_count() : 0);
  if (consumer != nullptr) c.add_changes();
  group.remove_consumer(c.args[4]);
}

constexpr std::array xgroup_subcommands{
    SubcommandSpec{"create", -5, xgroup_create, command_flag::grows},
    SubcommandSpec{"setid", -5, xgroup_setid, command_flag::writes},
    SubcommandSpec{"destroy", 4, xgroup_destroy, command_flag::writes},
    SubcommandSpec{"createconsumer", 5, xgroup_createconsumer, command_flag::grows},
    SubcommandSpec{"delconsumer", 5, xgroup_delconsumer, command_flag::writes},
};

void xgroup(CommandContext& c) { run_subcommand(c, xgroup_subcommands); }

struct ClaimOptions {
  std::int64_t min_idle = 0;
  UnixMs delivery_time = 0;
  std::optional<std::uint64_t> delivery_count;
  bool forces = false;
  bool just_ids = false;
  StreamId last_delivered;
};

/// One XCLAIM or XAUTOCLAIM, for the consumer that args[3] names.
class Claim {
 public:
  enum class Outcome { skipped, dropped, claimed };

  Claim(CommandContext& c, const OpenGroup& open, const ClaimOptions& options)
      : c_(c), open_(open), options_(options) {
    c.propagate_nothing();
    // Only old servers log scripts, whichever one the engine imitates.
    if ((rules_of(c.server()).empty_claims_create_consumer && !c.session().serves_script()) ||
        open.group.find_consumer(c.args[3]) != nullptr) {
      consumer_ = &attend(c, open, c.args[3]);
    }
  }

  Outcome take(StreamId id, std::optional<Delivery> pending) {
    if (!pending && !options_.forces) return Outcome::skipped;
    if (!open_.stream.entries().contains(id)) {
      if (!pending) return Outcome::skipped;
      c_.session().meet(disputed::claim_of_deleted_entry);
      if (rules_of(c_.server()).claims_drop_deleted) return drop(id);
    }
    Delivery delivery = pending.value_or(Delivery{.id = id, .count = 1});
    if (delivery.owner != nullptr && idle_time(c_, delivery.time) < options_.min_idle) {
      return Outcome::skipped;
    }
    if (consumer_ == nullptr) consumer_ = &attend(c_, open_, c_.args[3]);
    consumer_->active_time = c_.now();
    delivery.owner = consumer_;
    delivery.time = options_.delivery_time;
    delivery.count = options_.delivery_count.value_or(
        options_.just_ids ? delivery.count : one_more_delivery(delivery.count));
    deliver(c_, open_, delivery);
    c_.add_changes();
    return Outcome::claimed;
  }

  void reply_with(StreamId id) const {
    if (options_.just_ids) return reply_id(c_.reply, id);
    if (reply_entries(c_.reply, open_.stream, {id, id}, 1) == 0) c_.reply.nil();
  }

 private:
  Outcome drop(StreamId id) {
    open_.group.acknowledge(id);
    c_.add_changes();
    if (c_.propagating()) c_.propagate({"XACK", open_.key, open_.name, id.text()});
    return Outcome::dropped;
  }

  CommandContext& c_;
  const OpenGroup& open_;
  const ClaimOptions& options_;
  Consumer* consumer_ = nullptr;
};

void parse_claim_options(const CommandContext& c, std::size_t first, ClaimOptions& options) {
  UnixMs time = -1;
  for (std::size_t at = first; at < c.args.size(); ++at) {
    const bool has_value = at + 1 < c.args.size();
    if (c.is(at, "FORCE")) {
      options.forces = true;
    } else if (c.is(at, "JUSTID")) {
      options.just_ids = true;
    } else if (c.is(at, "IDLE") && has_value) {
      const std::int64_t idle = c.integer(++at, "ERR Invalid IDLE option argument for XCLAIM");
      time = idle < 0 ? -1 : saturating_add(c.now(), -idle);
    } else if (c.is(at, "TIME") && has_value) {
      time = c.integer(++at, "ERR Invalid TIME option argument for XCLAIM");
    } else if (c.is(at, "RETRYCOUNT") && has_value) {
      const auto count = c.integer(++at, "ERR Invalid RETRYCOUNT option argument for XCLAIM");
      options.delivery_count = count < 0 ? std::nullopt : std::optional<std::uint64_t>{count};
    } else if (c.is(at, "LASTID") && has_value) {
      options.last_delivered = id_from(c.args[++at]);
    } else {
      fail_command("ERR Unrecognized XCLAIM option '" + std::string{c.args[at]} + "'");
    }
  }
  // A client may not give a time in the future. A replay keeps one, since its clock may be behind.
  const bool is_impossible = time < 0 || (time > c.now() && c.origin() == Origin::client);
  options.delivery_time = is_impossible ? c.now() : time;
}

void xclaim(CommandContext& c) {
  const OpenGroup open = require_group(c, c.args[1], c.args[2]);
  ClaimOptions options;
  options.min_idle = c.integer(4, "ERR Invalid min-idle-time argument for XCLAIM");
  std::size_t end = 5;
  while (end < c.args.size() && parse_id(c.args[end])) ++end;
  parse_claim_options(c, end, options);

  if (options.last_delivered > open.group.last_delivered) {
    open.group.last_delivered = options.last_delivered;
    c.add_changes();
    propagate_position(c, open);
  }
  Claim claim{c, open, options};
  c.reply.begin_array();
  for (const std::string_view word : c.args.subspan(5, end - 5)) {
    const StreamId id = id_from(word);
    if (claim.take(id, open.group.find_pending(id)) == Claim::Outcome::claimed)
      claim.reply_with(id);
  }
  c.reply.end_array();
}

/// Returns COUNT.
std::size_t parse_autoclaim_options(const CommandContext& c, ClaimOptions& options) {
  constexpr std::string_view bad_count = "ERR COUNT must be > 0";
  std::int64_t count = 100;
  for (std::size_t at = 6; at < c.args.size(); ++at) {
    if (c.is(at, "COUNT")) {
      count = c.integer(++at, bad_count);
      if (count < 1 || count > INT64_MAX / 16) fail_command(bad_count);
    } else if (c.is(at, "JUSTID")) {
      options.just_ids = true;
    } else {
      fail_command(errors::syntax);
    }
  }
  return static_cast<std::size_t>(count);
}

void xautoclaim(CommandContext& c) {
  ClaimOptions options;
  options.min_idle = c.integer(4, "ERR Invalid min-idle-time argument for XAUTOCLAIM");
  options.delivery_time = c.now();
  const StreamId start = range_start_from(c.args[5]);
  const std::size_t count = parse_autoclaim_options(c, options);
  const OpenGroup open = require_group(c, c.args[1], c.args[2]);

  Claim claim{c, open, options};
  std::vector<StreamId> claimed;
  std::vector<StreamId> dropped;
  StreamId resume_at;
  std::size_t attempts = 10 * count;
  open.group.visit_pending(start, nullptr, [&](const Delivery& pending) {
    if (attempts-- == 0 || claimed.size() + dropped.size() == count) {
      resume_at = pending.id;
      return false;
    }
    const Claim::Outcome outcome = claim.take(pending.id, pending);
    if (outcome == Claim::Outcome::claimed) claimed.push_back(pending.id);
    if (outcome == Claim::Outcome::dropped) dropped.push_back(pending.id);
    return true;
  });
  c.reply.array(3);
  reply_id(c.reply, resume_at);
  c.reply.array(claimed.size());
  for (const StreamId id : claimed) claim.reply_with(id);
  c.reply.array(dropped.size());
  for (const StreamId id : dropped) reply_id(c.reply, id);
}

using namespace command_flag;

constexpr std::array group_family{
    implement("xgroup", writes, xgroup, flags_of_subcommand<xgroup_subcommands>),
    implement("xclaim", writes, xclaim),
    implement("xautoclaim", writes, xautoclaim),
};

}  // namespace
}  // namespace rdbkit::streams

rdbkit::CommandFamily rdbkit::stream_group_commands() { return streams::group_family; }
