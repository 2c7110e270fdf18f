// Arrays, from Redis 8.8.

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "libcore/commands/command_context.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/loose_unsigned.hpp"
#include "libcore/values/array_value.hpp"

namespace rdbkit::arrays {
namespace {

/// ARGETRANGE also answers for empty places, so even a small array could give a huge reply.
constexpr std::uint64_t max_range_items = 1'000'000;

std::uint64_t index_from(std::string_view text, std::uint64_t max = ArrayValue::max_index) {
  const auto index = parse_loose_unsigned(text);
  if (!index || *index > max) fail_command("ERR invalid array index");
  return *index;
}

/// Checks every `step`th word from the third on, before anything changes.
void check_indexes(const CommandContext& c, std::size_t step) {
  for (std::size_t at = 2; at < c.args.size(); at += step) index_from(c.args[at]);
}

/// An index beyond the signed range is sent as text.
void reply_index(ReplyWriter& reply, std::uint64_t index) {
  index > INT64_MAX ? reply.string(std::to_string(index)) : reply.integer(index);
}

void reply_item(ReplyWriter& reply, const ArrayValue* array, std::uint64_t index) {
  const auto item = array != nullptr ? array->get(index) : std::nullopt;
  item ? reply.element(*item) : reply.nil();
}

/// Whether `count` items, at least one, fit from `first` on.
bool fits_from(std::uint64_t first, std::size_t count) {
  return first <= ArrayValue::max_index && count - 1 <= ArrayValue::max_index - first;
}

std::uint64_t next_insert_index(const ArrayValue* array) {
  return array != nullptr && array->cursor ? *array->cursor + 1 : 0;
}

void arset(CommandContext& c) {
  std::uint64_t index = index_from(c.args[2]);
  const Arguments items = c.args.subspan(3);
  if (!fits_from(index, items.size())) fail_command("ERR array index overflow");
  auto& array = c.write_or_create<ArrayValue>(c.args[1]);
  const std::uint64_t before = array.size();
  for (const std::string_view item : items) array.set(index++, item);
  c.changed(c.args[1], items.size());
  c.reply.integer(array.size() - before);
}

void armset(CommandContext& c) {
  if (c.args.size() % 2 != 0) c.fail_arity();
  check_indexes(c, 2);
  auto& array = c.write_or_create<ArrayValue>(c.args[1]);
  const std::uint64_t before = array.size();
  for (std::size_t at = 2; at < c.args.size(); at += 2) {
    array.set(index_from(c.args[at]), c.args[at + 1]);
  }
  c.changed(c.args[1], c.args.size() / 2 - 1);
  c.reply.integer(array.size() - before);
}

void arinsert(CommandContext& c) {
  auto& array = c.write_or_create<ArrayValue>(c.args[1]);
  const Arguments items = c.args.subspan(2);
  std::uint64_t index = next_insert_index(&array);
  if (!fits_from(index, items.size())) fail_command("ERR insert index overflow");
  for (const std::string_view item : items) array.set(index++, item);
  array.cursor = index - 1;
  c.changed(c.args[1], items.size());
  reply_index(c.reply, index - 1);
}

void arring(CommandContext& c) {
  const std::int64_t size = c.integer(2, "ERR invalid size");
  if (size <= 0) fail_command("ERR size must be positive");
  const auto ring_size = static_cast<std::uint64_t>(size);
  auto& array = c.write_or_create<ArrayValue>(c.args[1]);
  array.fit_ring(ring_size);
  for (const std::string_view item : c.args.subspan(3)) array.push_to_ring(ring_size, item);
  c.changed(c.args[1], c.args.size() - 3);
  c.reply.integer(*array.cursor);
}

void arseek(CommandContext& c) {
  const std::uint64_t next = index_from(c.args[2], UINT64_MAX);
  auto* array = c.write<ArrayValue>(c.args[1]);
  if (array != nullptr) {
    array->cursor = next == 0 ? std::nullopt : std::optional{next - 1};
    c.changed(c.args[1]);
  }
  c.reply.integer(array != nullptr);
}

/// Deletes the ranges that the arguments list. Each takes `words` words: one for a single index, or
/// two for its ends, in either order.
void delete_ranges(CommandContext& c, std::size_t words) {
  if ((c.args.size() - 2) % words != 0) c.fail_arity();
  check_indexes(c, 1);
  auto* array = c.write<ArrayValue>(c.args[1]);
  std::uint64_t deleted = 0;
  for (std::size_t at = 2; array != nullptr && at < c.args.size(); at += words) {
    const std::uint64_t one_end = index_from(c.args[at]);
    const std::uint64_t other_end = index_from(c.args[at + words - 1]);
    deleted += array->erase(std::min(one_end, other_end), std::max(one_end, other_end));
  }
  if (deleted > 0) c.changed(c.args[1], deleted);
  c.reply.integer(deleted);
}

void ardel(CommandContext& c) { delete_ranges(c, 1); }
void ardelrange(CommandContext& c) { delete_ranges(c, 2); }

void arcount(CommandContext& c) {
  const auto* array = c.read<ArrayValue>(c.args[1]);
  c.reply.integer(array != nullptr ? array->size() : 0);
}

void arlen(CommandContext& c) {
  const auto* array = c.read<ArrayValue>(c.args[1]);
  reply_index(c.reply, array != nullptr ? array->length() : 0);
}

void arnext(CommandContext& c) {
  const std::uint64_t next = next_insert_index(c.read<ArrayValue>(c.args[1]));
  next > ArrayValue::max_index ? c.reply.nil() : reply_index(c.reply, next);
}

void arget(CommandContext& c) {
  const auto* array = c.read<ArrayValue>(c.args[1]);
  reply_item(c.reply, array, index_from(c.args[2]));
}

void armget(CommandContext& c) {
  const auto* array = c.read<ArrayValue>(c.args[1]);
  c.reply.array(c.args.size() - 2);
  for (const std::string_view word : c.args.subspan(2))
    reply_item(c.reply, array, index_from(word));
}

void argetrange(CommandContext& c) {
  const std::uint64_t from = index_from(c.args[2]);
  const std::uint64_t to = index_from(c.args[3]);
  const auto* array = c.read<ArrayValue>(c.args[1]);
  const std::uint64_t count = std::max(from, to) - std::min(from, to) + 1;
  if (count > max_range_items) {
    fail_command("ERR range exceeds maximum of " + std::to_string(max_range_items) + " items");
  }
  c.reply.array(count);
  for (std::uint64_t step = 0; c.reply.wanted() && step < count; ++step) {
    reply_item(c.reply, array, from <= to ? from + step : from - step);
  }
}

void arscan(CommandContext& c) {
  const std::uint64_t from = index_from(c.args[2]);
  const std::uint64_t to = index_from(c.args[3]);
  if (c.args.size() != 4 && c.args.size() != 6) c.fail_arity();
  if (c.args.size() == 6 && !c.is(4, "LIMIT")) fail_command(errors::syntax);
  std::int64_t left = c.args.size() == 6 ? c.integer(5) : INT64_MAX;
  if (left <= 0) fail_command("ERR LIMIT must be positive");
  const auto* array = c.read<ArrayValue>(c.args[1]);
  if (array == nullptr) return c.reply.array(0);
  c.reply.begin_array();
  array->visit(from, to, [&](std::uint64_t index, const Element& item) {
    c.reply.array(2);
    reply_index(c.reply, index);
    c.reply.element(item);
    return --left > 0;
  });
  c.reply.end_array();
}

void arlastitems(CommandContext& c) {
  const std::int64_t wanted = c.integer(2, "ERR invalid COUNT");
  if (wanted <= 0) return c.reply.array(0);
  if (c.args.size() > 4) c.fail_arity();
  if (c.args.size() == 4 && !c.is(3, "REV")) fail_command(errors::syntax);
  const auto* array = c.read<ArrayValue>(c.args[1]);
  if (array == nullptr) return c.reply.array(0);

  std::vector<std::uint64_t> indexes(std::min(static_cast<std::uint64_t>(wanted), array->size()));
  std::uint64_t after = next_insert_index(array);
  for (std::uint64_t& index : indexes) after = index = (after == 0 ? array->length() : after) - 1;
  if (c.args.size() == 3) std::ranges::reverse(indexes);
  c.reply.array(indexes.size());
  for (const std::uint64_t index : indexes) reply_item(c.reply, array, index);
}

using namespace command_flag;

constexpr std::array family{
    implement("arset", grows, arset),
    implement("armset", grows, armset),
    implement("arinsert", grows, arinsert),
    implement("arring", grows, arring),
    implement("arseek", writes, arseek),
    implement("ardel", writes, ardel),
    implement("ardelrange", writes, ardelrange),
    implement("arcount", read_only, arcount),
    implement("arlen", read_only, arlen),
    implement("arnext", read_only, arnext),
    implement("arget", read_only, arget),
    implement("armget", read_only, armget),
    implement("argetrange", read_only, argetrange),
    implement("arscan", read_only, arscan),
    implement("arlastitems", read_only, arlastitems),
};

}  // namespace
}  // namespace rdbkit::arrays

rdbkit::CommandFamily rdbkit::array_commands() { return arrays::family; }
