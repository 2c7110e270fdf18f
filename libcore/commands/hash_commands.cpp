#include <array>
#include <cmath>
#include <string>

#include "libcore/commands/collection_walks.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/live_fields.hpp"
#include "libcore/commands/long_double.hpp"

namespace rdbkit {
namespace {
namespace hashes {

/// Returns how many fields were new.
std::size_t set_fields(CommandContext& c) {
  if (c.args.size() % 2 != 0) c.fail_arity();
  auto& hash = c.write_or_create<HashValue>(c.args[1]);
  hash.expect(c.args.subspan(2), c.environment());
  std::size_t added = 0;
  for (std::size_t i = 2; i < c.args.size(); i += 2) {
    added += hash.set({c.args[i], c.args[i + 1]}, c.environment()) ? 1 : 0;
  }
  c.changed(c.args[1], c.args.size() / 2 - 1);
  return added;
}

void hset(CommandContext& c) { c.reply.integer(set_fields(c)); }

void hmset(CommandContext& c) {
  set_fields(c);
  c.reply.ok();
}

void hsetnx(CommandContext& c) {
  if (find_live_field(c, c.write<HashValue>(c.args[1]), c.args[2])) return c.reply.integer(0);
  hset(c);
}

void hincrby(CommandContext& c) {
  std::int64_t sum = c.integer(3);
  auto& hash = c.write_or_create<HashValue>(c.args[1]);
  const auto old = find_stored_field(c, &hash, c.args[2]);
  if (old && !is_hidden(c, old->deadline)) {
    const auto number = old->value.to_integer();
    if (!number) fail_command("ERR hash value is not an integer");
    if (__builtin_add_overflow(sum, *number, &sum)) fail_command(errors::overflow);
  }
  NumberBuffer buffer;
  hash.set({c.args[2], format_integer(sum, buffer), old ? old->deadline : std::nullopt},
           c.environment());
  c.changed(c.args[1]);
  c.reply.integer(sum);
}

/// Propagates its result, since another machine could round differently.
void hincrbyfloat(CommandContext& c) {
  auto sum = parse_long_double(c.args[3]);
  if (!sum) fail_command(errors::not_float);
  if (std::isinf(*sum)) fail_command("ERR value is NaN or Infinity");
  auto& hash = c.write_or_create<HashValue>(c.args[1]);
  const auto old = find_stored_field(c, &hash, c.args[2]);
  NumberBuffer buffer;
  const auto number =
      old && !is_hidden(c, old->deadline) ? parse_long_double(old->value.text(buffer)) : 0.0L;
  if (!number) fail_command("ERR hash value is not a float");
  *sum += *number;
  if (!std::isfinite(*sum)) fail_command("ERR increment would produce NaN or Infinity");

  const std::string text = format_long_double(*sum);
  const auto deadline = old ? old->deadline : std::nullopt;
  hash.set({c.args[2], text, deadline}, c.environment());
  c.changed(c.args[1]);
  c.reply.string(text);
  c.propagate({"HSET", c.args[1], c.args[2], text});
  if (deadline) {
    c.propagate(
        {"HPEXPIREAT", c.args[1], format_integer(*deadline, buffer), "FIELDS", "1", c.args[2]});
  }
}

void hget(CommandContext& c) { reply_with_field(c, c.read<HashValue>(c.args[1]), c.args[2]); }

void hmget(CommandContext& c) {
  const auto* hash = c.read<HashValue>(c.args[1]);
  c.reply.array(c.args.size() - 2);
  for (const std::string_view name : c.args.subspan(2)) reply_with_field(c, hash, name);
}

void hexists(CommandContext& c) {
  c.reply.integer(find_live_field(c, c.read<HashValue>(c.args[1]), c.args[2]) ? 1 : 0);
}

void hstrlen(CommandContext& c) {
  const auto found = find_live_field(c, c.read<HashValue>(c.args[1]), c.args[2]);
  c.reply.integer(found ? found->value.length() : 0);
}

enum class Shown { names, values, both };

template <Shown What>
void reply_with_all(CommandContext& c) {
  const auto* hash = c.read<HashValue>(c.args[1]);
  if (hash == nullptr || !c.reply.wanted()) return c.reply.array(0);
  c.reply.begin_array();
  hash->for_each([&](const HashField& field) {
    if (is_hidden(c, field.deadline)) return;
    if (What != Shown::values) c.reply.string(field.name);
    if (What != Shown::names) c.reply.string(field.value);
  });
  c.reply.end_array();
}

void hrandfield(CommandContext& c) {
  HashValue live;
  const auto look_up = [&]() -> const HashValue* {
    const auto* hash = c.read<HashValue>(c.args[1]);
    if (hash == nullptr || !is_hidden(c, hash->earliest_field_deadline())) return hash;
    hash->for_each([&](const HashField& field) {
      if (!is_hidden(c, field.deadline)) live.set({field.name, field.value}, c.environment());
    });
    return live.is_void() ? nullptr : &live;
  };
  reply_with_random_items(c, "withvalues", look_up,
                          [&](const HashField& field) { c.reply.string(field.value); });
}

void hscan(CommandContext& c) {
  reply_with_scanned_items<HashValue>(c, [&](const HashField& field, ScanPage& page) {
    if (is_hidden(c, field.deadline)) return;
    page.items.emplace_back(field.name);
    if (!page.options.no_values) page.items.emplace_back(field.value);
  });
}

using namespace command_flag;

constexpr std::array table{
    implement("hdel", writes, erase_named_items<HashValue>),
    implement("hexists", read_only, hexists),
    implement("hget", read_only, hget),
    implement("hgetall", read_only, reply_with_all<Shown::both>),
    implement("hincrby", grows, hincrby),
    implement("hincrbyfloat", grows, hincrbyfloat),
    implement("hkeys", read_only, reply_with_all<Shown::names>),
    implement("hlen", read_only, reply_with_size<HashValue>),
    implement("hmget", read_only, hmget),
    implement("hmset", grows, hmset),
    implement("hrandfield", read_only, hrandfield),
    implement("hscan", read_only, hscan),
    implement("hset", grows, hset),
    implement("hsetnx", grows, hsetnx),
    implement("hstrlen", read_only, hstrlen),
    implement("hvals", read_only, reply_with_all<Shown::values>),
};

}  // namespace hashes
}  // namespace

CommandFamily hash_commands() { return hashes::table; }

}  // namespace rdbkit
