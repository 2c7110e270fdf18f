// XADD and XTRIM, which share their options, and the commands on idempotent messages.

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "libcore/commands/families.hpp"
#include "libcore/commands/stream_support.hpp"

namespace rdbkit::streams {
namespace {

struct Trim {
  TrimGoal goal;
  bool by_id = false;
};

struct MessageIdentity {
  std::string_view producer;
  /// Empty under IDMPAUTO, which derives it from the fields.
  std::string message;
};

struct AddOptions {
  std::optional<Trim> trim;
  std::optional<std::int64_t> limit;
  std::optional<ReferencePolicy> policy;
  std::optional<MessageIdentity> identity;
  bool creates = true;
  /// The position of the first word after the options.
  std::size_t end = 2;
};

/// The id that XADD asks for: "*" leaves both parts open, "ms-*" the sequence.
struct WantedId {
  std::optional<std::uint64_t> ms;
  std::optional<std::uint64_t> sequence;
};

std::int64_t trim_count_from(const CommandContext& c, std::size_t at, std::string_view option) {
  const std::int64_t count = c.integer(at);
  if (count < 0) fail_command("ERR The " + std::string{option} + " argument must be >= 0.");
  return count;
}

void parse_threshold(const CommandContext& c, AddOptions& options) {
  if (options.trim) {
    fail_command("ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
  }
  std::size_t& at = options.end;
  Trim trim;
  trim.by_id = c.is(at++, "MINID");
  if (at + 1 < c.args.size() && (c.args[at] == "~" || c.args[at] == "=")) {
    trim.goal.whole_blocks = c.args[at++] == "~";
  }
  if (trim.by_id) {
    trim.goal.min_id = id_from(c.args[at]);
    // Before 6.2.7, Redis cut ids short when it compared them. A replay must repeat that mistake.
    trim.goal.narrows_ids = c.origin() == Origin::log && c.server().release < Release{6, 2, 7};
  } else {
    trim.goal.max_length = static_cast<std::uint64_t>(trim_count_from(c, at, "MAXLEN"));
  }
  options.trim = trim;
}

void parse_identity(const CommandContext& c, AddOptions& options) {
  if (options.identity) fail_command("ERR syntax error, IDMP/IDMPAUTO specified multiple times");
  const bool is_automatic = c.is(options.end, "IDMPAUTO");
  MessageIdentity identity{c.args[++options.end], {}};
  if (identity.producer.empty()) {
    fail_command(std::string{"ERR syntax error, "} + (is_automatic ? "IDMPAUTO" : "IDMP") +
                 " requires a non-empty producer ID");
  }
  if (!is_automatic) {
    identity.message = c.args[++options.end];
    if (identity.message.empty()) {
      fail_command("ERR syntax error, IDMP requires a non-empty idempotent ID");
    }
  }
  options.identity = std::move(identity);
}

enum class AddOptionsOf { xadd, xtrim };

AddOptions parse_add_options(const CommandContext& c, AddOptionsOf command) {
  AddOptions options;
  for (std::size_t& at = options.end; at < c.args.size(); ++at) {
    const std::size_t more = c.args.size() - at - 1;
    if (more >= 1 && (c.is(at, "MAXLEN") || c.is(at, "MINID"))) {
      parse_threshold(c, options);
    } else if (more >= 1 && c.is(at, "LIMIT")) {
      options.limit = trim_count_from(c, ++at, "LIMIT");
    } else if (const auto policy = parse_reference_policy(c.args[at]); policy && !options.policy) {
      options.policy = policy;
    } else if (command == AddOptionsOf::xtrim) {
      fail_command(errors::syntax);
    } else if (c.is(at, "NOMKSTREAM")) {
      options.creates = false;
    } else if ((more >= 1 && c.is(at, "IDMPAUTO")) || (more >= 2 && c.is(at, "IDMP"))) {
      parse_identity(c, options);
    } else {
      break;
    }
  }
  return options;
}

/// LIMIT counts only for a client. In a log or from a master, the threshold is already exact.
void apply_trim_limit(const CommandContext& c, AddOptions& options) {
  if (!options.trim && options.limit.value_or(0) != 0) {
    fail_command("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
  }
  if (c.origin() != Origin::client) return;
  if (!options.trim || !options.trim->goal.whole_blocks) {
    if (options.limit) {
      fail_command("ERR syntax error, LIMIT cannot be used without the special ~ option");
    }
    return;
  }
  const std::uint64_t block = std::min<std::uint64_t>(c.limits().stream_node_max_entries, 10'000);
  const std::uint64_t limit =
      options.limit ? static_cast<std::uint64_t>(*options.limit) : 100 * (block == 0 ? 100 : block);
  if (limit != 0) options.trim->goal.max_removed = limit;
}

TrimResult run_trim(StreamValue& stream, const AddOptions& options) {
  if (!options.trim) return {};
  return stream.trim(options.trim->goal, options.policy.value_or(ReferencePolicy::keep));
}

/// Options that repeat a finished trim exactly, without an approximation or a limit.
std::vector<std::string> exact_trim_words(const StreamValue& stream, const AddOptions& options,
                                          const TrimResult& result) {
  Trim exact = *options.trim;
  const ReferencePolicy policy = options.policy.value_or(ReferencePolicy::keep);
  if (policy == ReferencePolicy::keep && exact.goal.whole_blocks) {
    exact.goal.max_length = stream.size();
    exact.goal.min_id = stream.entries().first_id().value_or(max_stream_id);
    exact.by_id = exact.by_id && stream.size() > 0;
  } else if (result.stopped_at) {
    exact.goal.min_id = *result.stopped_at;
    exact.by_id = true;
  }
  std::vector<std::string> words{
      exact.by_id ? "MINID" : "MAXLEN", "=",
      exact.by_id ? exact.goal.min_id.text() : std::to_string(exact.goal.max_length)};
  if (policy != ReferencePolicy::keep) {
    words.emplace_back(policy == ReferencePolicy::drop ? "DELREF" : "ACKED");
  }
  return words;
}

/// Propagates the command `name` on this key, with `options` and then `rest`.
void propagate_with(CommandContext& c, std::string_view name,
                    const std::vector<std::string>& options, Arguments rest = {}) {
  std::vector<std::string_view> record{name, c.args[1]};
  record.insert(record.end(), options.begin(), options.end());
  record.insert(record.end(), rest.begin(), rest.end());
  c.propagate(record);
}

void propagate_add(CommandContext& c, const StreamValue& stream, const AddOptions& options,
                   const TrimResult& trimmed) {
  const Arguments fields = c.args.subspan(options.end + 1);
  const std::string id = stream.last_id().text();
  std::vector<std::string> words;
  if (options.trim) words = exact_trim_words(stream, options, trimmed);
  if (!options.identity) {
    words.push_back(id);
    return propagate_with(c, "XADD", words, fields);
  }
  // XADD IDMP is not propagated as such. A replica that still held an expired receipt would take
  // the entry for a duplicate.
  propagate_with(c, "XADD", {id}, fields);
  c.propagate(
      {"XIDMPRECORD", c.args[1], options.identity->producer, options.identity->message, id});
  if (options.trim) propagate_with(c, "XTRIM", words);
}

WantedId wanted_id_from(std::string_view text) {
  if (text == "*") return {};
  if (text.ends_with("-*") && text.find('-') == text.size() - 2) {
    return {id_from(text.substr(0, text.size() - 2)).ms, std::nullopt};
  }
  const StreamId id = id_from(text);
  return {id.ms, id.sequence};
}

StreamId choose_id(const WantedId& wanted, StreamId last, UnixMs now) {
  const auto next = successor(last);
  if (!next) {
    fail_command("ERR The stream has exhausted the last possible ID, unable to add more items");
  }
  if (!wanted.ms) return std::max(*next, {static_cast<std::uint64_t>(std::max<UnixMs>(now, 0)), 0});
  const StreamId id{*wanted.ms,
                    wanted.sequence.value_or(*wanted.ms == last.ms ? last.sequence + 1 : 0)};
  if (id <= last) {
    fail_command(
        "ERR The ID specified in XADD is equal or smaller than the target stream top item");
  }
  return id;
}

/// The entry that an earlier copy of the message became.
std::optional<StreamId> find_original(const CommandContext& c, IdempotencyTable& table,
                                      const MessageIdentity& identity, const WantedId& wanted) {
  if (c.origin() == Origin::client) table.expire(c.now());
  const IdempotencyTable::Receipt* receipt = table.find(identity.producer, identity.message);
  if (receipt == nullptr) return std::nullopt;
  // An explicit id means that the writer added the entry, so a replica adds it too. A server that
  // loads a log still takes it for a duplicate, unless it has dropped the receipt as stale.
  const bool overrules =
      c.origin() == Origin::log && !(receipt->from_dump && table.is_stale(*receipt, c.now()));
  return !wanted.ms || overrules ? std::optional{receipt->entry} : std::nullopt;
}

WantedId check_add(const CommandContext& c, AddOptions& options) {
  const WantedId wanted =
      options.end < c.args.size() ? wanted_id_from(c.args[options.end]) : WantedId{};
  if (options.identity && wanted.ms && c.origin() == Origin::client) {
    fail_command("ERR syntax error, IDMP/IDMPAUTO can be used only with auto-generated IDs");
  }
  apply_trim_limit(c, options);
  const std::size_t words = c.args.size() - options.end;
  if (words < 3 || words % 2 == 0) c.fail_arity();
  if (wanted.ms == 0 && wanted.sequence == 0) {
    fail_command("ERR The ID specified in XADD must be greater than 0-0");
  }
  std::uint64_t bytes = 0;
  for (const std::string_view word : c.args.subspan(options.end + 1)) bytes += word.size();
  if (bytes > gib) fail_command("ERR Elements are too large to be stored");
  return wanted;
}

void xadd(CommandContext& c) {
  AddOptions options = parse_add_options(c, AddOptionsOf::xadd);
  const WantedId wanted = check_add(c, options);
  const Arguments fields = c.args.subspan(options.end + 1);
  StreamValue* stream = options.creates
                            ? &c.write_or_create<StreamValue>(c.args[1], c.environment().profile)
                            : c.write<StreamValue>(c.args[1]);
  if (stream == nullptr) return c.reply.nil();

  auto& identity = options.identity;
  if (identity) {
    if (identity->message.empty()) identity->message = content_id(fields);
    if (const auto original = find_original(c, stream->idempotency(), *identity, wanted)) {
      stream->idempotency().count_duplicate();
      c.add_changes();
      c.propagate_nothing();
      return reply_id(c.reply, *original);
    }
  }
  const StreamId id = choose_id(wanted, stream->last_id(), c.now());
  stream->append(id, fields, c.limits());
  if (identity) stream->idempotency().add(identity->producer, identity->message, id);
  const TrimResult trimmed = run_trim(*stream, options);
  c.changed(c.args[1]);
  if (c.propagating()) propagate_add(c, *stream, options, trimmed);
  reply_id(c.reply, id);
}

void xtrim(CommandContext& c) {
  AddOptions options = parse_add_options(c, AddOptionsOf::xtrim);
  if (!options.trim && options.limit.value_or(0) == 0) {
    fail_command("ERR syntax error, XTRIM must be called with a trimming strategy");
  }
  apply_trim_limit(c, options);
  auto* stream = c.write<StreamValue>(c.args[1]);
  const TrimResult trimmed = stream != nullptr ? run_trim(*stream, options) : TrimResult{};
  if (trimmed.removed > 0) {
    c.changed(c.args[1], trimmed.removed);
    if (c.propagating()) propagate_with(c, "XTRIM", exact_trim_words(*stream, options, trimmed));
  }
  c.reply.integer(trimmed.removed);
}

void xcfgset(CommandContext& c) {
  struct Setting {
    std::string name;
    std::int64_t max;
    std::string unit;
    std::optional<std::uint64_t> value;
  };
  auto* stream = c.write<StreamValue>(c.args[1]);
  if (stream == nullptr) fail_command(errors::no_such_key);
  if (c.args.size() == 2) fail_command("ERR At least one parameter must be specified");
  Setting duration{"IDMP-DURATION", 86'400, " seconds", {}};
  Setting max_size{"IDMP-MAXSIZE", 10'000, " entries", {}};
  for (std::size_t at = 2; at < c.args.size(); at += 2) {
    Setting& setting = c.is(at, duration.name) ? duration : max_size;
    if (!c.is(at, setting.name) || at + 1 == c.args.size()) fail_command(errors::syntax);
    if (setting.value) fail_command("ERR " + setting.name + " specified multiple times");
    const std::int64_t value = c.integer(at + 1);
    if (value < 1 || value > setting.max) {
      fail_command("ERR " + setting.name + " must be between 1 and " + std::to_string(setting.max) +
                   setting.unit);
    }
    setting.value = value;
  }
  IdempotencyTable& table = stream->idempotency();
  const std::uint64_t window = duration.value.value_or(table.window_seconds());
  const std::uint64_t max_ids = max_size.value.value_or(table.max_ids());
  if (window != table.window_seconds() || max_ids != table.max_ids()) {
    table.reconfigure(window, max_ids);
    c.add_changes();
  }
  c.reply.ok();
}

void xidmprecord(CommandContext& c) {
  const StreamId id = id_from(c.args[4]);
  if (c.args[2].empty()) fail_command("ERR producer ID must be non-empty");
  if (c.args[3].empty()) fail_command("ERR idempotent ID must be non-empty");
  auto* stream = c.write<StreamValue>(c.args[1]);
  if (stream == nullptr) fail_command(errors::no_such_key);
  if (!stream->entries().contains(id)) fail_command("ERR No such message in stream");
  IdempotencyTable& table = stream->idempotency();
  if (c.origin() == Origin::client) table.expire(c.now());
  const IdempotencyTable::Receipt* receipt = table.find(c.args[2], c.args[3]);
  if (receipt == nullptr || receipt->entry != id) {
    // In a log or on a replica, replace the older receipt: it had expired on the writer.
    if (receipt != nullptr && c.origin() == Origin::client) {
      fail_command("ERR IID already exists for this producer with a different stream ID");
    }
    table.add(c.args[2], c.args[3], id);
    c.add_changes();
  }
  c.reply.ok();
}

using namespace command_flag;

constexpr std::array add_family{
    implement("xadd", grows, xadd),
    implement("xtrim", writes, xtrim),
    implement("xcfgset", writes, xcfgset),
    implement("xidmprecord", grows, xidmprecord),
};

}  // namespace
}  // namespace rdbkit::streams

rdbkit::CommandFamily rdbkit::stream_add_commands() { return streams::add_family; }
