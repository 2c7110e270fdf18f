#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "libcore/commands/collection_walks.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/keyspace/keyspace.hpp"
#include "libcore/values/set_value.hpp"

namespace rdbkit {
namespace {
namespace sets {

void reply_with_members(ReplyWriter& reply, const SetValue& set) {
  reply.array(set.size());
  if (reply.wanted()) set.for_each([&](std::string_view member) { reply.string(member); });
}

/// Returns how many were new.
std::size_t add_members(SetValue& set, Arguments members, const ValueEnvironment& environment) {
  set.expect(members.front(), members.size(), environment);
  std::size_t added = 0;
  for (const std::string_view member : members) added += set.add(member, environment) ? 1 : 0;
  return added;
}

void sadd(CommandContext& c) {
  auto& set = c.write_or_create<SetValue>(c.args[1]);
  const std::size_t added = add_members(set, c.args.subspan(2), c.environment());
  if (added > 0) c.changed(c.args[1], added);
  c.reply.integer(added);
}

void smove(CommandContext& c) {
  auto* source = c.write<SetValue>(c.args[1]);
  if (source == nullptr) return c.reply.integer(0);
  auto* target = c.write<SetValue>(c.args[2]);
  const bool is_member = source->contains(c.args[3]);
  c.reply.integer(is_member ? 1 : 0);
  if (!is_member || source == target) return;
  if (target == nullptr) target = &c.put(c.args[2], std::make_unique<SetValue>());
  if (add_members(*target, c.args.last(1), c.environment()) > 0) c.changed(c.args[2]);
  source->erase(c.args[3]);
  c.changed(c.args[1]);
}

void propagate_as_srem(CommandContext& c, const std::vector<std::string>& members) {
  constexpr std::size_t batch = 1024;
  for (std::size_t first = 0; c.propagating() && first < members.size(); first += batch) {
    std::vector<std::string_view> record{"SREM", c.args[1]};
    const std::size_t last = std::min(first + batch, members.size());
    for (std::size_t i = first; i < last; ++i) record.emplace_back(members[i]);
    c.propagate(record);
  }
}

void spop(CommandContext& c) {
  if (c.args.size() > 3) fail_command(errors::syntax);
  const bool has_count = c.args.size() == 3;
  const std::size_t count = has_count ? parse_count(c, 2) : 1;
  auto* set = c.write<SetValue>(c.args[1]);
  if (set == nullptr || count == 0) return has_count ? c.reply.array(0) : c.reply.nil();

  if (has_count && count >= set->size()) {
    reply_with_members(c.reply, *set);
    c.changed(c.args[1], set->size());
    c.remove(c.args[1]);
    return c.propagate({c.keyspace().removal_command(Removal::overwritten), c.args[1]});
  }
  std::vector<std::string> popped;
  if (has_count) c.reply.array(count);
  while (popped.size() < count) {
    set->visit_random(c.random(), [&](std::string_view member) { popped.emplace_back(member); });
    set->erase(popped.back());
    c.reply.string(popped.back());
  }
  c.changed(c.args[1], count);
  propagate_as_srem(c, popped);
}

void reply_with_membership(CommandContext& c) {
  const auto* set = c.read<SetValue>(c.args[1]);
  for (const std::string_view member : c.args.subspan(2)) {
    c.reply.integer(set != nullptr && set->contains(member) ? 1 : 0);
  }
}

void smismember(CommandContext& c) {
  c.reply.array(c.args.size() - 2);
  reply_with_membership(c);
}

void smembers(CommandContext& c) {
  const auto* set = c.read<SetValue>(c.args[1]);
  if (set == nullptr) return c.reply.array(0);
  reply_with_members(c.reply, *set);
}

void srandmember(CommandContext& c) {
  if (c.args.size() > 3) fail_command(errors::syntax);
  reply_with_random_items(
      c, {}, [&] { return c.read<SetValue>(c.args[1]); }, [](std::string_view /*member*/) {});
}

void sscan(CommandContext& c) {
  reply_with_scanned_items<SetValue>(
      c, [](std::string_view member, ScanPage& page) { page.items.emplace_back(member); });
}

// Set algebra

using Operands = std::vector<const SetValue*>;
using Operation = std::unique_ptr<SetValue> (*)(const Operands&, const ValueEnvironment&);

/// A missing key gives `absent`, which is empty.
Operands read_operands(CommandContext& c, Arguments keys, const SetValue& absent) {
  Operands operands;
  for (const std::string_view key : keys) {
    const auto* set = c.read<SetValue>(key);
    operands.push_back(set != nullptr ? set : &absent);
  }
  return operands;
}

void put_smallest_first(Operands& operands) {
  std::stable_sort(operands.begin(), operands.end(), [](const auto* left, const auto* right) {
    return left->size() < right->size();
  });
}

bool all_others_hold(const Operands& operands, std::string_view member) {
  return std::all_of(operands.begin() + 1, operands.end(),
                     [&](const SetValue* other) { return other->contains(member); });
}

std::unique_ptr<SetValue> intersect(const Operands& given, const ValueEnvironment& environment) {
  Operands operands = given;
  auto result = std::make_unique<SetValue>();
  put_smallest_first(operands);
  operands.front()->for_each([&](std::string_view member) {
    if (all_others_hold(operands, member)) result->add(member, environment);
  });
  return result;
}

std::unique_ptr<SetValue> unite(const Operands& operands, const ValueEnvironment& environment) {
  auto result = std::make_unique<SetValue>();
  for (const SetValue* set : operands) {
    set->for_each([&](std::string_view member) { result->add(member, environment); });
  }
  return result;
}

/// A server either looks each member up in the other sets, or copies the first set and erases their
/// members. This makes the same choice, because the result's encoding depends on it.
std::unique_ptr<SetValue> subtract(const Operands& operands, const ValueEnvironment& environment) {
  const SetValue& first = *operands.front();
  std::size_t lookups = 0;
  std::size_t members = 0;
  for (const SetValue* set : operands) {
    lookups += set->is_void() ? 0 : first.size();
    members += set->size();
  }
  const std::span others{operands.begin() + 1, operands.end()};
  if (lookups / 2 > members) {
    auto result = unite({&first}, environment);
    for (const SetValue* set : others) {
      set->for_each([&](std::string_view member) { result->erase(member); });
    }
    return result;
  }
  auto result = std::make_unique<SetValue>();
  first.for_each([&](std::string_view member) {
    const auto holds = [&](const SetValue* other) { return other->contains(member); };
    if (std::none_of(others.begin(), others.end(), holds)) result->add(member, environment);
  });
  return result;
}

template <Operation Combine>
void combine(CommandContext& c) {
  const SetValue absent;
  reply_with_members(c.reply,
                     *Combine(read_operands(c, c.args.subspan(1), absent), c.environment()));
}

template <Operation Combine>
void combine_and_store(CommandContext& c) {
  const SetValue absent;
  store_result(c, c.args[1], Combine(read_operands(c, c.args.subspan(2), absent), c.environment()));
}

void sintercard(CommandContext& c) {
  const std::size_t keys = parse_count(c, 1, 1, "ERR numkeys should be greater than 0");
  if (keys > c.args.size() - 2) {
    fail_command("ERR Number of keys can't be greater than number of args");
  }
  const std::size_t limit = parse_cardinality_limit(c, 2 + keys);
  const SetValue absent;
  Operands operands = read_operands(c, c.args.subspan(2, keys), absent);
  put_smallest_first(operands);
  c.reply.integer(count_up_to(*operands.front(), limit, [&](std::string_view member) {
    return all_others_hold(operands, member);
  }));
}

using namespace command_flag;

constexpr std::array table{
    implement("sadd", grows, sadd),
    implement("scard", read_only, reply_with_size<SetValue>),
    implement("sdiff", read_only, combine<subtract>),
    implement("sdiffstore", grows, combine_and_store<subtract>),
    implement("sinter", read_only, combine<intersect>),
    implement("sintercard", read_only, sintercard),
    implement("sinterstore", grows, combine_and_store<intersect>),
    implement("sismember", read_only, reply_with_membership),
    implement("smembers", read_only, smembers),
    implement("smismember", read_only, smismember),
    implement("smove", writes, smove),
    implement("spop", writes, spop),
    implement("srandmember", read_only, srandmember),
    implement("srem", writes, erase_named_items<SetValue>),
    implement("sscan", read_only, sscan),
    implement("sunion", read_only, combine<unite>),
    implement("sunionstore", grows, combine_and_store<unite>),
};

}  // namespace sets
}  // namespace

CommandFamily set_commands() { return sets::table; }

}  // namespace rdbkit
