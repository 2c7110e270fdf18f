#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <string>

#include "libcore/commands/collection_walks.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/containers/direction.hpp"
#include "libcore/values/sorted_set_value.hpp"

namespace rdbkit {
namespace {
namespace sorted_sets {

// Adding

struct AddOptions {
  bool only_new = false;
  bool only_existing = false;
  bool only_greater = false;
  bool only_less = false;
  bool counts_rescored = false;
  bool increments = false;
  std::size_t first_score = 2;

  bool needs_old_score() const {
    return only_new || only_existing || only_greater || only_less || increments;
  }
};

AddOptions parse_add_options(const CommandContext& c, AddOptions options) {
  for (std::size_t& i = options.first_score;; ++i) {
    bool* flag = c.is(i, "nx")     ? &options.only_new
                 : c.is(i, "xx")   ? &options.only_existing
                 : c.is(i, "gt")   ? &options.only_greater
                 : c.is(i, "lt")   ? &options.only_less
                 : c.is(i, "ch")   ? &options.counts_rescored
                 : c.is(i, "incr") ? &options.increments
                                   : nullptr;
    if (flag == nullptr) break;
    *flag = true;
  }
  const std::size_t words = c.args.size() - options.first_score;
  if (words == 0 || words % 2 != 0) fail_command(errors::syntax);
  if (options.only_new && options.only_existing) {
    fail_command("ERR XX and NX options at the same time are not compatible");
  }
  if (int{options.only_new} + int{options.only_greater} + int{options.only_less} > 1) {
    fail_command("ERR GT, LT, and/or NX options at the same time are not compatible");
  }
  if (options.increments && words > 2) {
    fail_command("ERR INCR option supports a single increment-element pair");
  }
  for (std::size_t i = options.first_score; i < c.args.size(); i += 2) c.real(i);
  return options;
}

/// The score that a member is to get, or nothing if a condition leaves it alone.
std::optional<double> decide_score(const AddOptions& options, std::optional<double> old,
                                   double given) {
  if (old ? options.only_new : options.only_existing) return std::nullopt;
  if (!old) return given;
  const double score = options.increments ? *old + given : given;
  if (std::isnan(score)) fail_command("ERR resulting score is not a number (NaN)");
  if ((options.only_greater && score <= *old) || (options.only_less && score >= *old)) {
    return std::nullopt;
  }
  return score;
}

/// `implied` has the options that the command's name stands for.
void add(CommandContext& c, const AddOptions& implied) {
  const AddOptions options = parse_add_options(c, implied);
  auto* set = options.only_existing ? c.write<SortedSetValue>(c.args[1])
                                    : &c.write_or_create<SortedSetValue>(c.args[1]);
  std::size_t added = 0;
  std::size_t rescored = 0;
  std::optional<double> score;
  if (set != nullptr) set->expect((c.args.size() - options.first_score) / 2, c.environment());
  for (std::size_t i = options.first_score; set != nullptr && i < c.args.size(); i += 2) {
    const std::string_view member = c.args[i + 1];
    score = c.real(i);
    if (options.needs_old_score()) score = decide_score(options, set->score(member), *score);
    if (!score) continue;
    const auto change = set->set(member, *score, c.environment());
    added += change == SortedSetValue::Change::added ? 1 : 0;
    rescored += change == SortedSetValue::Change::rescored ? 1 : 0;
  }
  if (added + rescored > 0) c.changed(c.args[1], added + rescored);
  if (options.increments) return score ? c.reply.real(*score) : c.reply.nil();
  c.reply.integer(options.counts_rescored ? added + rescored : added);
}

void zadd(CommandContext& c) { add(c, {}); }
void zincrby(CommandContext& c) { add(c, {.increments = true}); }

// Popping

constexpr Direction lowest_first = Direction::forwards;
constexpr Direction highest_first = Direction::backwards;

/// Whether each member and its score make an array of their own in a reply.
enum class Pairs { flat, nested };

void pop_members(CommandContext& c, std::string_view key, SortedSetValue& set, Direction direction,
                 std::size_t count, Pairs pairs) {
  const RankRange ranks =
      RankRange{0, set.size()}.limited(0, static_cast<std::int64_t>(count), direction);
  if (c.reply.wanted()) {
    set.for_each(ranks, direction, [&](const ScoredMember& item) {
      if (pairs == Pairs::nested) c.reply.array(2);
      c.reply.string(item.member);
      c.reply.real(item.score);
    });
  }
  set.erase(ranks);
  c.changed(key, ranks.size());
}

template <Direction Order>
void pop(CommandContext& c) {
  if (c.args.size() > 3) fail_command(errors::syntax);
  const std::size_t count = c.args.size() == 3 ? parse_count(c, 2) : 1;
  auto* set = c.write<SortedSetValue>(c.args[1]);
  c.reply.begin_array();
  if (set != nullptr && count > 0) pop_members(c, c.args[1], *set, Order, count, Pairs::flat);
  c.reply.end_array();
}

/// With a `count`, the members come as an array of pairs.
void pop_from_first_set(CommandContext& c, Arguments keys, Direction direction,
                        std::optional<std::size_t> count) {
  for (const std::string_view key : keys) {
    auto* set = c.write<SortedSetValue>(key);
    if (set == nullptr) continue;
    const std::size_t popped = std::min<std::size_t>(count.value_or(1), set->size());
    c.reply.array(count ? 2 : 3);
    c.reply.string(key);
    if (count) c.reply.array(popped);
    pop_members(c, key, *set, direction, popped, count ? Pairs::nested : Pairs::flat);
    return propagate_pop(c, direction == lowest_first ? "ZPOPMIN" : "ZPOPMAX", key, popped);
  }
  c.reply.nil();
}

template <Direction Order>
void blocking_pop(CommandContext& c) {
  check_timeout(c, c.args.size() - 1);
  pop_from_first_set(c, c.args.subspan(1, c.args.size() - 2), Order, std::nullopt);
}

template <PopForm Form>
void multi_pop(CommandContext& c) {
  const MultiPop request = parse_multi_pop(c, Form, "min", "max");
  pop_from_first_set(c, request.keys, request.from_front ? lowest_first : highest_first,
                     request.count);
}

// Reading single members

void reply_with_scores(CommandContext& c) {
  const auto* set = c.read<SortedSetValue>(c.args[1]);
  for (const std::string_view member : c.args.subspan(2)) {
    const auto score = set != nullptr ? set->score(member) : std::nullopt;
    score ? c.reply.real(*score) : c.reply.nil();
  }
}

void zmscore(CommandContext& c) {
  c.reply.array(c.args.size() - 2);
  reply_with_scores(c);
}

template <Direction Order>
void rank(CommandContext& c) {
  if (c.args.size() > 4) c.fail_arity();
  const bool with_score = c.args.size() == 4;
  if (with_score && !c.is(3, "withscore")) fail_command(errors::syntax);
  const auto* set = c.read<SortedSetValue>(c.args[1]);
  const auto found = set != nullptr ? set->rank(c.args[2]) : std::nullopt;
  if (!found) return c.reply.nil();
  if (with_score) c.reply.array(2);
  c.reply.integer(Order == highest_first ? set->size() - 1 - *found : *found);
  if (with_score) c.reply.real(set->score(c.args[2]).value());
}

void zrandmember(CommandContext& c) {
  reply_with_random_items(
      c, "withscores", [&] { return c.read<SortedSetValue>(c.args[1]); },
      [&](const ScoredMember& item) { c.reply.real(item.score); });
}

/// Redis prints a skiplist's scores with 17 digits here, and in their shortest form elsewhere.
std::string scanned_score(double score, Encoding encoding) {
  if (encoding != Encoding::skiplist) return format_double(score);
  constexpr int digits = 17;
  NumberBuffer buffer;
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), score,
                                       std::chars_format::general, digits)
                             .ptr};
}

void zscan(CommandContext& c) {
  reply_with_scanned_items<SortedSetValue>(c, [](const ScoredMember& item, ScanPage& page) {
    page.items.emplace_back(item.member);
    page.items.push_back(scanned_score(item.score, page.encoding));
  });
}

using namespace command_flag;

constexpr std::array table{
    implement("bzmpop", writes, multi_pop<PopForm::blocking>),
    implement("bzpopmax", writes, blocking_pop<highest_first>),
    implement("bzpopmin", writes, blocking_pop<lowest_first>),
    implement("zadd", grows, zadd),
    implement("zcard", read_only, reply_with_size<SortedSetValue>),
    implement("zincrby", grows, zincrby),
    implement("zmpop", writes, multi_pop<PopForm::plain>),
    implement("zmscore", read_only, zmscore),
    implement("zpopmax", writes, pop<highest_first>),
    implement("zpopmin", writes, pop<lowest_first>),
    implement("zrandmember", read_only, zrandmember),
    implement("zrank", read_only, rank<lowest_first>),
    implement("zrem", writes, erase_named_items<SortedSetValue>),
    implement("zrevrank", read_only, rank<highest_first>),
    implement("zscan", read_only, zscan),
    implement("zscore", read_only, reply_with_scores),
};

}  // namespace sorted_sets
}  // namespace

CommandFamily sorted_set_commands() { return sorted_sets::table; }

}  // namespace rdbkit
