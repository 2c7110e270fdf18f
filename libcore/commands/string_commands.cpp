// Reading, setting and deleting whole strings.

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "libcore/base/hash.hpp"
#include "libcore/commands/deadline_options.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/key_slot.hpp"
#include "libcore/commands/propagate_as_set.hpp"

namespace rdbkit {
namespace string_family {
namespace {

using OptionalText = std::optional<std::string_view>;

void reply_with_text(CommandContext& c, OptionalText text) {
  if (text) {
    c.reply.string(*text);
  } else {
    c.reply.nil();
  }
}

std::string digest_of(std::string_view text) {
  std::array<char, 8> bytes{};
  store_be64(bytes.data(), hash_bytes(text, 0));
  return to_hex({bytes.data(), bytes.size()});
}

/// NX, XX, or a comparison with the key's string.
struct Condition {
  enum class Kind { always, absent, present, equal, not_equal, digest_equal, digest_not_equal };

  static std::optional<Kind> named(std::string_view word) {
    constexpr std::array<std::pair<std::string_view, Kind>, 6> names{{
        {"nx", Kind::absent},
        {"xx", Kind::present},
        {"ifeq", Kind::equal},
        {"ifne", Kind::not_equal},
        {"ifdeq", Kind::digest_equal},
        {"ifdne", Kind::digest_not_equal},
    }};
    for (const auto& [name, named_kind] : names) {
      if (equals_ignoring_case(word, name)) return named_kind;
    }
    return std::nullopt;
  }

  /// If a condition stands at `index` and agrees with any earlier one, moves `index` to its last
  /// word and returns true.
  bool take(const CommandContext& c, std::size_t& index) {
    const std::optional<Kind> given = named(c.args[index]);
    if (!given || (kind != Kind::always && kind != *given)) return false;
    kind = *given;
    if (compares()) operand = c.arg(++index);
    return true;
  }

  bool compares() const { return kind >= Kind::equal; }

  bool holds_for(const KeySlot& key) const {
    if (!compares()) return kind == Kind::always || key.exists() == (kind == Kind::present);
    const bool wants_match = kind == Kind::equal || kind == Kind::digest_equal;
    const OptionalText text = key.text();
    if (!text) return !wants_match;
    if (kind < Kind::digest_equal) return (*text == operand) == wants_match;
    const std::string digest = digest_of(*text);
    if (operand.size() != digest.size())
      fail_command("ERR must be exactly 16 hexadecimal characters");
    return equals_ignoring_case(digest, operand) == wants_match;
  }

  Kind kind = Kind::always;
  std::string_view operand;
};

void store(CommandContext& c, KeySlot& key, std::string_view text, std::optional<UnixMs> deadline) {
  key.overwrite(text, deadline);
  c.add_changes();
  propagate_as_set(c, c.args[1], text, deadline);
}

void set(CommandContext& c) {
  Condition condition;
  DeadlineOption expiry{DeadlineOf::key, "KEEPTTL"};
  bool returns_old = false;
  for (std::size_t i = 3; i < c.args.size(); ++i) {
    if (expiry.take(c, i) || condition.take(c, i)) continue;
    if (!c.is(i, "get")) fail_command(errors::syntax);
    returns_old = true;
  }
  const std::optional<UnixMs> deadline = expiry.deadline(c);

  KeySlot key = returns_old ? KeySlot::to_read(c, c.args[1]) : KeySlot::to_write(c, c.args[1]);
  if (returns_old) reply_with_text(c, key.text());
  const bool allowed = condition.holds_for(key);
  if (!allowed) {
    key.touch();
  } else if (deadline && c.is_due(*deadline)) {
    key.remove_instead(c, Removal::overwritten);
  } else {
    store(c, key, c.args[2], expiry.has_word() ? key.deadline() : deadline);
  }
  if (returns_old) return;
  if (!allowed) return c.reply.nil();
  c.reply.ok();
}

template <const TimeForm& form>
void setex(CommandContext& c) {
  const UnixMs deadline = positive_deadline_argument(c, 2, form);
  KeySlot key = KeySlot::to_write(c, c.args[1]);
  store(c, key, c.args[3], deadline);
  c.reply.ok();
}

void setnx(CommandContext& c) {
  KeySlot key = KeySlot::to_write(c, c.args[1]);
  c.reply.integer(!key.exists());
  if (key.exists()) return key.touch();
  store(c, key, c.args[2], std::nullopt);
}

void getset(CommandContext& c) {
  KeySlot key = KeySlot::to_read(c, c.args[1]);
  reply_with_text(c, key.text());
  store(c, key, c.args[2], std::nullopt);
}

void get(CommandContext& c) { reply_with_text(c, c.read_string(c.args[1])); }

void mget(CommandContext& c) {
  c.reply.array(c.args.size() - 1);
  for (const std::string_view name : c.args.subspan(1)) {
    const Entry* entry = c.read_entry(name);
    const bool is_string = entry != nullptr && entry->type() == ValueType::string;
    reply_with_text(c, is_string ? OptionalText{entry->text()} : std::nullopt);
  }
}

void getdel(CommandContext& c) {
  KeySlot key = KeySlot::to_read(c, c.args[1]);
  reply_with_text(c, key.text());
  if (!key.remove(Removal::deleted)) return;
  c.add_changes();
  c.propagate({"DEL", c.args[1]});
}

void getex(CommandContext& c) {
  DeadlineOption expiry{DeadlineOf::key, "PERSIST"};
  for (std::size_t i = 2; i < c.args.size(); ++i) {
    if (!expiry.take(c, i)) fail_command(errors::syntax);
  }
  KeySlot key = KeySlot::to_read(c, c.args[1]);
  key.touch();
  reply_with_text(c, key.text());
  if (!key.exists()) return;

  const std::optional<UnixMs> deadline = expiry.deadline(c);
  if (deadline && c.is_due(*deadline)) return key.remove_instead(c, Removal::past_deadline);
  if (deadline) {
    c.propagate({"PEXPIREAT", c.args[1], std::to_string(*deadline)});
  } else if (expiry.has_word() && key.deadline()) {
    c.propagate({"PERSIST", c.args[1]});
  } else {
    return;
  }
  key.set_deadline(deadline);
  c.add_changes();
}

struct MsetOptions {
  Condition condition;
  std::optional<UnixMs> deadline;
  bool keeps_deadlines = false;
};

/// Sets all the pairs if the condition holds for every key. Otherwise it sets none.
bool set_pairs(CommandContext& c, Arguments pairs, const MsetOptions& options) {
  const Condition& condition = options.condition;
  for (std::size_t i = 0; i < pairs.size() && condition.kind != Condition::Kind::always; i += 2) {
    if (!condition.holds_for(KeySlot::to_write(c, pairs[i]))) return false;
  }
  for (std::size_t i = 0; i < pairs.size(); i += 2) {
    KeySlot key = KeySlot::to_write(c, pairs[i]);
    key.overwrite(pairs[i + 1], options.keeps_deadlines ? key.deadline() : options.deadline);
  }
  c.add_changes(pairs.size() / 2);
  return true;
}

void mset(CommandContext& c) {
  if (c.args.size() % 2 == 0) c.fail_arity();
  set_pairs(c, c.args.subspan(1), {});
  c.reply.ok();
}

void msetnx(CommandContext& c) {
  if (c.args.size() % 2 == 0) c.fail_arity();
  c.reply.integer(set_pairs(c, c.args.subspan(1), {.condition = {Condition::Kind::absent}}));
}

void msetex(CommandContext& c) {
  constexpr std::string_view bad_count = "ERR invalid numkeys value";
  const std::int64_t count = c.integer(1, bad_count);
  if (count < 1 || count > INT32_MAX) fail_command(bad_count);
  const std::size_t pairs_end = 2 + 2 * static_cast<std::size_t>(count);
  if (pairs_end > c.args.size()) fail_command("ERR wrong number of key-value pairs");

  Condition condition;
  DeadlineOption expiry{DeadlineOf::key, "KEEPTTL"};
  for (std::size_t i = pairs_end; i < c.args.size(); ++i) {
    if (expiry.take(c, i)) continue;
    if (!condition.take(c, i) || condition.compares()) fail_command(errors::syntax);
  }
  const std::optional<UnixMs> deadline = expiry.deadline(c);
  const Arguments pairs = c.args.first(pairs_end).subspan(2);
  const bool done = set_pairs(
      c, pairs,
      {.condition = condition, .deadline = deadline, .keeps_deadlines = expiry.has_word()});
  c.reply.integer(done);
  if (!done || !deadline || !c.propagating()) return;

  const std::string time = std::to_string(*deadline);
  std::vector<std::string_view> record(c.args.data(), c.args.data() + pairs_end);
  record.insert(record.end(), {"PXAT", time});
  c.propagate(record);
}

void delete_if(CommandContext& c, KeySlot& key, const Condition& condition) {
  const bool deleted = condition.holds_for(key) && key.remove(Removal::deleted);
  c.reply.integer(deleted);
  if (!deleted) return key.touch();
  c.add_changes();
  c.propagate({"DEL", c.args[1]});
}

void delex(CommandContext& c) {
  if (c.args.size() != 2 && c.args.size() != 4) c.fail_arity();
  KeySlot key = KeySlot::to_write(c, c.args[1]);
  Condition condition;
  if (c.args.size() == 4 && key.exists()) {
    if (key.entry().type() != ValueType::string) {
      fail_command("ERR Key should be of string type if conditions are specified");
    }
    std::size_t index = 2;
    if (!condition.take(c, index) || !condition.compares()) {
      fail_command("ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE");
    }
  }
  delete_if(c, key, condition);
}

void delifeq(CommandContext& c) {
  KeySlot key = KeySlot::to_write(c, c.args[1]);
  delete_if(c, key, {Condition::Kind::equal, c.args[2]});
}

void digest(CommandContext& c) {
  const OptionalText text = c.read_string(c.args[1]);
  if (!text) return c.reply.nil();
  c.reply.string(digest_of(*text));
}

using namespace command_flag;

constexpr std::array table{
    implement("set", grows, set),
    implement("setex", grows, setex<time_form::seconds>),
    implement("psetex", grows, setex<time_form::milliseconds>),
    implement("setnx", grows, setnx),
    implement("getset", grows, getset),
    implement("get", read_only, get),
    implement("mget", read_only, mget),
    implement("getdel", writes, getdel),
    implement("getex", writes, getex),
    implement("mset", grows, mset),
    implement("msetnx", grows, msetnx),
    implement("msetex", grows, msetex),
    implement("delex", writes, delex),
    implement("delifeq", writes, delifeq),
    implement("digest", read_only, digest),
};

}  // namespace
}  // namespace string_family

CommandFamily string_commands() { return string_family::table; }

}  // namespace rdbkit
