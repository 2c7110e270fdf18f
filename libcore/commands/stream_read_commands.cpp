// Reading entries by range, and for a consumer group. BLOCK is accepted but never waits.

#include <algorithm>
#include <array>
#include <string>
#include <tuple>
#include <vector>

#include "libcore/commands/families.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/commands/stream_support.hpp"

namespace rdbkit::streams {
namespace {

void xlen(CommandContext& c) {
  const auto* stream = c.read<StreamValue>(c.args[1]);
  c.reply.integer(stream != nullptr ? stream->size() : 0);
}

void reply_range(CommandContext& c, Direction direction) {
  const bool reversed = direction == Direction::backwards;
  const StreamRange range{range_start_from(c.args[reversed ? 3 : 2]),
                          range_end_from(c.args[reversed ? 2 : 3])};
  std::int64_t count = INT64_MAX;
  for (std::size_t at = 4; at < c.args.size(); at += 2) {
    if (!c.is(at, "COUNT")) fail_command(errors::syntax);
    count = c.integer(at + 1);
  }
  const auto* stream = c.read<StreamValue>(c.args[1]);
  if (stream == nullptr) return c.reply.array(0);
  if (count <= 0) return c.reply.nil();
  c.reply.begin_array();
  reply_entries(c.reply, *stream, range, static_cast<std::uint64_t>(count), direction);
  c.reply.end_array();
}

void xrange(CommandContext& c) { reply_range(c, Direction::forwards); }
void xrevrange(CommandContext& c) { reply_range(c, Direction::backwards); }

struct ReadOptions {
  std::uint64_t count = UINT64_MAX;
  std::optional<std::string_view> group;
  std::string_view consumer;
  bool acknowledges = false;
  /// CLAIM: also take over the pending entries that have been idle for this long.
  std::optional<std::int64_t> min_idle;
  Arguments keys;
  Arguments ids;
};

enum class ReadOptionsOf { xread, xreadgroup };

void require_xreadgroup(ReadOptionsOf command, std::string_view option) {
  if (command == ReadOptionsOf::xreadgroup) return;
  fail_command("ERR The " + std::string{option} +
               " option is only supported by XREADGROUP. You called XREAD instead.");
}

void parse_read_streams(const CommandContext& c, Arguments words, ReadOptions& options) {
  if (words.size() % 2 != 0) {
    fail_command("ERR Unbalanced '" + std::string{c.name()} +
                 "' list of streams: for each stream key an ID" +
                 (c.name() == "xread" ? ", '+', or '$'" : " or '>'") + " must be specified.");
  }
  options.keys = words.first(words.size() / 2);
  options.ids = words.last(words.size() / 2);
}

ReadOptions parse_read_options(const CommandContext& c, ReadOptionsOf command) {
  ReadOptions options;
  for (std::size_t at = 1; options.keys.empty(); ++at) {
    const std::size_t more = at < c.args.size() ? c.args.size() - at - 1 : 0;
    if (more >= 1 && c.is(at, "STREAMS")) {
      parse_read_streams(c, c.args.subspan(at + 1), options);
    } else if (more >= 1 && c.is(at, "COUNT")) {
      const std::int64_t count = c.integer(++at);
      options.count = count > 0 ? static_cast<std::uint64_t>(count) : UINT64_MAX;
    } else if (more >= 1 && c.is(at, "BLOCK")) {
      if (c.session().serves_script()) {
        fail_command("ERR " + std::string{c.args[0]} +
                     " command is not allowed with BLOCK option from scripts");
      }
      if (c.integer(++at, "ERR timeout is not an integer or out of range") < 0) {
        fail_command("ERR timeout is negative");
      }
    } else if (more >= 1 && c.is(at, "CLAIM")) {
      require_xreadgroup(command, "CLAIM");
      options.min_idle = c.integer(++at, "ERR min-idle-time is not an integer or out of range");
      if (options.min_idle < 0) fail_command("ERR min-idle-time must be a positive integer");
    } else if (more >= 2 && c.is(at, "GROUP")) {
      require_xreadgroup(command, "GROUP");
      options.group = c.args[++at];
      options.consumer = c.args[++at];
    } else if (c.is(at, "NOACK")) {
      require_xreadgroup(command, "NOACK");
      options.acknowledges = true;
    } else {
      fail_command(errors::syntax);
    }
  }
  if (command == ReadOptionsOf::xreadgroup && !options.group) {
    fail_command("ERR Missing GROUP option for XREADGROUP");
  }
  return options;
}

/// The reply of XREAD and XREADGROUP: the entries of each stream that has any, or else nil.
class StreamsReply {
 public:
  explicit StreamsReply(ReplyWriter& reply) : reply_(&reply) {}

  void begin_stream(std::string_view key) {
    if (is_empty_) reply_->begin_array();
    is_empty_ = false;
    reply_->array(2);
    reply_->string(key);
    reply_->begin_array();
  }
  void end_stream() { reply_->end_array(); }
  void finish() { is_empty_ ? reply_->nil() : reply_->end_array(); }

 private:
  ReplyWriter* reply_;
  bool is_empty_ = true;
};

bool has_entries_from(const StreamValue& stream, std::optional<StreamId> first) {
  return first && stream.entries().last_id() >= first;
}

/// The lowest id that XREAD may return. Nothing if no entry can qualify.
std::optional<StreamId> xread_start(const StreamValue* stream, std::string_view word) {
  if (word == ">") {
    fail_command(
        "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> "
        "<consumer> option.");
  }
  if (word == "+") return stream != nullptr ? stream->entries().last_id() : std::nullopt;
  return word == "$" ? std::nullopt : successor(id_from(word));
}

void xread(CommandContext& c) {
  const ReadOptions options = parse_read_options(c, ReadOptionsOf::xread);
  StreamsReply reply{c.reply};
  for (std::size_t i = 0; i < options.keys.size(); ++i) {
    const auto* stream = c.read<StreamValue>(options.keys[i]);
    const auto first = xread_start(stream, options.ids[i]);
    if (stream == nullptr || !has_entries_from(*stream, first)) continue;
    reply.begin_stream(options.keys[i]);
    reply_entries(c.reply, *stream, {*first}, options.count);
    reply.end_stream();
  }
  reply.finish();
}

/// What XREADGROUP does with one stream.
class GroupRead {
 public:
  GroupRead(CommandContext& c, const ReadOptions& options, const OpenGroup& open)
      : c_(c), options_(options), open_(open), consumer_(attend(c, open, options.consumer)) {}

  /// Delivers the consumer's own pending entries again.
  void repeat(StreamId after, StreamsReply& reply) {
    reply.begin_stream(open_.key);
    if (const auto first = successor(after)) {
      open_.group.visit_pending(*first, &consumer_, [&](const Delivery& pending) {
        if (reply_entries(c_.reply, open_.stream, {pending.id, pending.id}, 1) == 1) {
          redeliver(pending);
        } else {
          c_.reply.array(2);
          reply_id(c_.reply, pending.id);
          c_.reply.nil();
        }
        return ++served_ < options_.count;
      });
    }
    reply.end_stream();
    c_.add_changes();
  }

  /// Delivers idle entries under CLAIM, and then new ones.
  void proceed(StreamsReply& reply) {
    const std::vector<Delivery> idle = idle_deliveries();
    const auto first = successor(open_.group.last_delivered);
    const bool has_new = has_entries_from(open_.stream, first);
    if (idle.empty() && !has_new) return;
    reply.begin_stream(open_.key);
    for (const Delivery& pending : idle) take_over(pending);
    if (has_new && served_ < options_.count) deliver_new(*first);
    reply.end_stream();
    c_.add_changes();
  }

 private:
  /// Longest idle first.
  std::vector<Delivery> idle_deliveries() const {
    std::vector<Delivery> idle;
    if (!options_.min_idle) return {};
    open_.group.visit_pending({}, nullptr, [&](const Delivery& pending) {
      if (idle_time(c_, pending.time) >= *options_.min_idle) idle.push_back(pending);
      return true;
    });
    std::ranges::sort(idle, {}, [](const Delivery& d) { return std::tie(d.time, d.turn, d.id); });
    std::vector<Delivery> live;
    for (auto at = idle.begin(); at != idle.end() && live.size() < options_.count; ++at) {
      if (open_.stream.entries().contains(at->id)) live.push_back(*at);
    }
    return live;
  }

  void take_over(const Delivery& pending) {
    open_.stream.entries().visit({pending.id, pending.id}, Direction::forwards,
                                 [&](StreamId, auto fields) {
                                   reply_entry(pending, fields);
                                   return false;
                                 });
    consumer_.active_time = c_.now();
    redeliver(pending);
    ++served_;
  }

  void deliver_new(StreamId first) {
    open_.stream.entries().visit({first}, Direction::forwards, [&](StreamId id, auto fields) {
      const Delivery undelivered{.id = id, .time = c_.now(), .count = 0};
      reply_entry(undelivered, fields);
      open_.stream.advance(open_.group, id);
      if (!options_.acknowledges) {
        consumer_.active_time = c_.now();
        redeliver(undelivered);
      }
      return ++served_ < options_.count;
    });
    propagate_position(c_, open_);
  }

  void redeliver(const Delivery& before) {
    deliver(c_, open_, {before.id, c_.now(), one_more_delivery(before.count), &consumer_});
  }

  void reply_entry(const Delivery& before, std::span<const Element> fields) {
    c_.reply.array(options_.min_idle ? 4 : 2);
    reply_id(c_.reply, before.id);
    reply_fields(c_.reply, fields);
    if (!options_.min_idle) return;
    c_.reply.integer(idle_time(c_, before.time));
    c_.reply.integer(before.count);
  }

  CommandContext& c_;
  const ReadOptions& options_;
  const OpenGroup& open_;
  Consumer& consumer_;
  std::uint64_t served_ = 0;
};

/// The id after which to repeat deliveries, or nothing for ">".
std::optional<StreamId> history_start(std::string_view word) {
  if (word == "$" || word == "+") {
    const std::string id = " " + std::string{word} + " ID ";
    fail_command("ERR The" + id +
                 "is meaningless in the context of XREADGROUP: you want to read the history of "
                 "this consumer by specifying a proper ID, or use the > ID to get new messages. "
                 "The" +
                 id + "would just return an empty result set.");
  }
  if (word == ">") return std::nullopt;
  const StreamId id = id_from(word);
  return id == max_stream_id ? std::nullopt : std::optional{id};
}

void xreadgroup(CommandContext& c) {
  ReadOptions options = parse_read_options(c, ReadOptionsOf::xreadgroup);
  std::vector<std::pair<OpenGroup, std::optional<StreamId>>> reads;
  for (std::size_t i = 0; i < options.keys.size(); ++i) {
    const auto open = find_group(c, options.keys[i], *options.group);
    if (!open) {
      fail_without_group(options.keys[i], *options.group, " in XREADGROUP with GROUP option");
    }
    reads.emplace_back(*open, history_start(options.ids[i]));
  }
  c.propagate_nothing();
  StreamsReply reply{c.reply};
  for (const auto& [open, after] : reads) {
    // The old servers that log scripts create no consumer for a read that finds nothing new.
    if (c.session().serves_script() && !after &&
        !has_entries_from(open.stream, successor(open.group.last_delivered))) {
      continue;
    }
    GroupRead read{c, options, open};
    after ? read.repeat(*after, reply) : read.proceed(reply);
    if (after) options.min_idle.reset();  // servers drop CLAIM for the streams that follow too
  }
  reply.finish();
}

using namespace command_flag;

constexpr std::array read_family{
    implement("xlen", read_only, xlen),           implement("xrange", read_only, xrange),
    implement("xrevrange", read_only, xrevrange), implement("xread", read_only, xread),
    implement("xreadgroup", writes, xreadgroup),
};

}  // namespace
}  // namespace rdbkit::streams

rdbkit::CommandFamily rdbkit::stream_read_commands() { return streams::read_family; }
