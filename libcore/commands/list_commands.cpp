#include <algorithm>
#include <array>
#include <cstdlib>
#include <optional>
#include <string>
#include <vector>

#include "libcore/commands/collection_arguments.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/list_batch_move.hpp"
#include "libcore/keyspace/keyspace.hpp"
#include "libcore/values/list_value.hpp"
#include "libcore/values/rank_range.hpp"

namespace rdbkit {
namespace {
namespace lists {

constexpr ListEnd head = ListEnd::head;
constexpr ListEnd tail = ListEnd::tail;

ListEnd opposite(ListEnd end) { return end == head ? tail : head; }
std::size_t index_at(const ListValue& list, ListEnd end) {
  return end == head ? 0 : list.size() - 1;
}

ListEnd parse_end(const CommandContext& c, std::size_t index) {
  return parse_choice(c, index, "left", "right") ? head : tail;
}

std::optional<std::size_t> resolve_index(const ListValue& list, std::int64_t index) {
  const auto length = static_cast<std::int64_t>(list.size());
  if (index < -length || index >= length) return std::nullopt;
  return static_cast<std::size_t>(index < 0 ? index + length : index);
}

void reply_with_elements(ReplyWriter& reply, const ListValue& list, std::size_t from,
                         ListEnd towards, std::size_t count) {
  if (count == 0 || !reply.wanted()) return;
  list.walk(from, towards, [&](const Element& element) {
    reply.element(element);
    return --count > 0;
  });
}

// Pushing and popping

enum class IfMissing { create, skip };

template <ListEnd End, IfMissing Missing>
void push(CommandContext& c) {
  auto* list = Missing == IfMissing::create ? &c.write_or_create<ListValue>(c.args[1])
                                            : c.write<ListValue>(c.args[1]);
  if (list == nullptr) return c.reply.integer(0);
  list->push(End, c.args.subspan(2), c.environment());
  c.changed(c.args[1], c.args.size() - 2);
  c.reply.integer(list->size());
}

/// Pops one element, or with a `count` an array of them. Returns how many.
std::size_t pop_from(CommandContext& c, std::string_view key, ListValue& list, ListEnd end,
                     std::optional<std::size_t> count) {
  const std::size_t popped = std::min<std::size_t>(count.value_or(1), list.size());
  if (count) c.reply.array(popped);
  if (popped == 0) return 0;
  reply_with_elements(c.reply, list, index_at(list, end), opposite(end), popped);
  list.drop(end, popped, c.environment());
  c.changed(key, popped);
  return popped;
}

template <ListEnd End>
void pop(CommandContext& c) {
  if (c.args.size() > 3) c.fail_arity();
  const auto count = c.args.size() == 3 ? std::optional{parse_count(c, 2)} : std::nullopt;
  auto* list = c.write<ListValue>(c.args[1]);
  if (list == nullptr) return c.reply.nil();
  pop_from(c, c.args[1], *list, End, count);
}

void pop_from_first_list(CommandContext& c, Arguments keys, ListEnd end,
                         std::optional<std::size_t> count) {
  for (const std::string_view key : keys) {
    auto* list = c.write<ListValue>(key);
    if (list == nullptr) continue;
    c.reply.array(2);
    c.reply.string(key);
    return propagate_pop(c, end == head ? "LPOP" : "RPOP", key,
                         pop_from(c, key, *list, end, count));
  }
  c.reply.nil();
}

template <ListEnd End>
void blocking_pop(CommandContext& c) {
  check_timeout(c, c.args.size() - 1);
  pop_from_first_list(c, c.args.subspan(1, c.args.size() - 2), End, std::nullopt);
}

template <PopForm Form>
void multi_pop(CommandContext& c) {
  const MultiPop request = parse_multi_pop(c, Form, "left", "right");
  pop_from_first_list(c, request.keys, request.from_front ? head : tail, request.count);
}

/// Returns whether there was an element to move.
bool move_element(CommandContext& c, ListEnd from, ListEnd to) {
  auto* source = c.write<ListValue>(c.args[1]);
  if (source == nullptr) {
    c.reply.nil();
    return false;
  }
  auto& target = c.write_or_create<ListValue>(c.args[2]);
  c.reply.string(source->move_to(target, from, to, c.environment()));
  c.changed(c.args[1]);
  c.tell_watchers(c.args[2]);
  return true;
}

void lmove(CommandContext& c) { move_element(c, parse_end(c, 3), parse_end(c, 4)); }
void rpoplpush(CommandContext& c) { move_element(c, tail, head); }

void blmove(CommandContext& c) {
  const ListEnd from = parse_end(c, 3);
  const ListEnd to = parse_end(c, 4);
  check_timeout(c, 5);
  if (move_element(c, from, to)) c.propagate({"LMOVE", c.args[1], c.args[2], c.args[3], c.args[4]});
}

void brpoplpush(CommandContext& c) {
  check_timeout(c, 3);
  if (move_element(c, tail, head)) c.propagate({"RPOPLPUSH", c.args[1], c.args[2]});
}

/// Takes the whole batch out before it pushes any, since the two lists may be one.
/// Returns how many elements it moved.
std::size_t move_batch(CommandContext& c, const BatchMove& move) {
  auto* source = c.write<ListValue>(c.args[1]);
  if (source == nullptr || (move.is_exact && source->size() < move.count)) {
    c.reply.nil();
    return 0;
  }
  auto& target = c.write_or_create<ListValue>(c.args[2]);
  std::vector<std::string> batch;
  source->walk(index_at(*source, move.from), opposite(move.from), [&](const Element& element) {
    NumberBuffer buffer;
    batch.emplace_back(element.text(buffer));
    return batch.size() < move.count;
  });
  source->drop(move.from, batch.size(), c.environment());
  // Popping and pushing at like ends turns a batch round.
  if (move.keeps_order && move.from == move.to) std::reverse(batch.begin(), batch.end());
  target.push(move.to, std::vector<std::string_view>(batch.begin(), batch.end()), c.environment());
  c.changed(c.args[1], batch.size());
  c.tell_watchers(c.args[2]);
  c.reply.array(batch.size());
  reply_with_elements(c.reply, target, move.to == head ? 0 : target.size() - batch.size(), tail,
                      batch.size());
  return batch.size();
}

template <PopForm Form>
void lmovem(CommandContext& c) {
  const std::optional<BatchMove> move = parse_batch_move(c.name(), c.args);
  if (!move) fail_command(errors::syntax);
  if (const auto doubt = why_move_is_unconfirmed(c.name(), c.args)) {
    fail_command("ERR unsupported: the command " + std::string{*doubt});
  }
  if (Form == PopForm::blocking) check_timeout(c, 5);
  const std::size_t moved = move_batch(c, *move);
  if (Form == PopForm::plain || moved == 0) return;
  c.propagate({"LMOVEM", c.args[1], c.args[2], c.args[3], c.args[4], "EXACTLY",
               std::to_string(moved), move->keeps_order ? "BULK" : "OBO"});
}

// Searching

struct Search {
  ListEnd from = head;
  std::size_t skipped_matches = 0;
  std::size_t most_matches = 1;
  std::size_t most_compared = SIZE_MAX;
};

std::vector<std::size_t> find_indexes(const ListValue& list, std::string_view text, Search search) {
  const auto integer = parse_integer(text);
  std::vector<std::size_t> found;
  std::size_t compared = 0;
  list.walk(index_at(list, search.from), opposite(search.from), [&](const Element& element) {
    if (spells(element, text, integer)) {
      if (search.skipped_matches > 0) {
        --search.skipped_matches;
      } else {
        found.push_back(search.from == head ? compared : list.size() - 1 - compared);
      }
    }
    return ++compared < search.most_compared && found.size() < search.most_matches;
  });
  return found;
}

void lpos(CommandContext& c) {
  const auto zero_as_unlimited = [](std::size_t limit) { return limit == 0 ? SIZE_MAX : limit; };
  Search search;
  bool has_count = false;
  for (std::size_t i = 3; i < c.args.size(); i += 2) {
    if (c.is(i, "rank")) {
      const std::int64_t rank = parse_signed_count(c, i + 1);
      if (rank == 0) {
        fail_command(
            "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... or "
            "use negative to start from the end of the list");
      }
      search.from = rank > 0 ? head : tail;
      search.skipped_matches = static_cast<std::size_t>(std::abs(rank)) - 1;
    } else if (parse_choice(c, i, "count", "maxlen")) {
      search.most_matches =
          zero_as_unlimited(parse_count(c, i + 1, 0, "ERR COUNT can't be negative"));
      has_count = true;
    } else {
      search.most_compared =
          zero_as_unlimited(parse_count(c, i + 1, 0, "ERR MAXLEN can't be negative"));
    }
  }
  std::vector<std::size_t> found;
  if (const auto* list = c.read<ListValue>(c.args[1])) {
    found = find_indexes(*list, c.args[2], search);
  }
  if (has_count) {
    c.reply.array(found.size());
  } else if (found.empty()) {
    c.reply.nil();
  }
  for (const std::size_t index : found) c.reply.integer(index);
}

void linsert(CommandContext& c) {
  const bool before = parse_choice(c, 2, "before", "after");
  auto* list = c.write<ListValue>(c.args[1]);
  if (list == nullptr) return c.reply.integer(0);
  list->expect(c.args.last(1), c.environment());
  const auto pivot = find_indexes(*list, c.args[3], {});
  if (pivot.empty()) return c.reply.integer(-1);
  list->insert(pivot[0], before ? head : tail, c.args[4], c.environment());
  c.changed(c.args[1]);
  c.reply.integer(list->size());
}

void lrem(CommandContext& c) {
  const std::int64_t count = parse_signed_count(c, 2);
  auto* list = c.write<ListValue>(c.args[1]);
  if (list == nullptr) return c.reply.integer(0);
  const std::size_t limit = count == 0 ? SIZE_MAX : static_cast<std::size_t>(std::abs(count));
  const auto erased = list->erase_equal(c.args[3], count < 0 ? tail : head, limit, c.environment());
  if (erased > 0) c.changed(c.args[1], erased);
  c.reply.integer(erased);
}

// By index

void lindex(CommandContext& c) {
  const auto* list = c.read<ListValue>(c.args[1]);
  const auto index = list != nullptr ? resolve_index(*list, c.integer(2)) : std::nullopt;
  if (!index) return c.reply.nil();
  c.reply.element(list->at(*index));
}

void lset(CommandContext& c) {
  auto* list = c.write<ListValue>(c.args[1]);
  if (list == nullptr) fail_command(errors::no_such_key);
  const auto index = resolve_index(*list, c.integer(2));
  list->expect(c.args.last(1), c.environment());
  if (!index) fail_command("ERR index out of range");
  list->replace(*index, c.args[3], c.environment());
  c.changed(c.args[1]);
  c.reply.ok();
}

void lrange(CommandContext& c) {
  const std::int64_t start = c.integer(2);
  const std::int64_t stop = c.integer(3);
  const auto* list = c.read<ListValue>(c.args[1]);
  if (list == nullptr) return c.reply.array(0);
  const auto range = RankRange::of_indexes(start, stop, list->size());
  c.reply.array(range.size());
  reply_with_elements(c.reply, *list, range.first, tail, range.size());
}

void ltrim(CommandContext& c) {
  const std::int64_t start = c.integer(2);
  const std::int64_t stop = c.integer(3);
  if (auto* list = c.write<ListValue>(c.args[1])) {
    const std::size_t length = list->size();
    const auto kept = RankRange::of_indexes(start, stop, length);
    list->drop(tail, length - kept.last, c.environment());
    list->drop(head, kept.first, c.environment());
    c.add_changes(length - kept.size());
    c.tell_watchers(c.args[1]);
  }
  c.reply.ok();
}

using namespace command_flag;

constexpr std::array table{
    implement("blmove", grows, blmove),
    implement("blmovem", grows, lmovem<PopForm::blocking>),
    implement("blmpop", writes, multi_pop<PopForm::blocking>),
    implement("blpop", writes, blocking_pop<head>),
    implement("brpop", writes, blocking_pop<tail>),
    implement("brpoplpush", grows, brpoplpush),
    implement("lindex", read_only, lindex),
    implement("linsert", grows, linsert),
    implement("llen", read_only, reply_with_size<ListValue>),
    implement("lmove", grows, lmove),
    implement("lmovem", grows, lmovem<PopForm::plain>),
    implement("lmpop", writes, multi_pop<PopForm::plain>),
    implement("lpop", writes, pop<head>),
    implement("lpos", read_only, lpos),
    implement("lpush", grows, push<head, IfMissing::create>),
    implement("lpushx", grows, push<head, IfMissing::skip>),
    implement("lrange", read_only, lrange),
    implement("lrem", writes, lrem),
    implement("lset", grows, lset),
    implement("ltrim", writes, ltrim),
    implement("rpop", writes, pop<tail>),
    implement("rpoplpush", grows, rpoplpush),
    implement("rpush", grows, push<tail, IfMissing::create>),
    implement("rpushx", grows, push<tail, IfMissing::skip>),
};

}  // namespace lists
}  // namespace

CommandFamily list_commands() { return lists::table; }

}  // namespace rdbkit
