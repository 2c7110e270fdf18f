#include <algorithm>
#include <array>
#include <optional>
#include <variant>

#include "libcore/commands/collection_arguments.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/containers/direction.hpp"
#include "libcore/values/sorted_set_value.hpp"

namespace rdbkit {
namespace {
namespace sorted_set_ranges {

enum class By { rank, score, lex };
enum class RangeEnd { lower, upper };
enum class Output { reply, store };

/// One end of a range by score or by bytes.
struct Bound {
  struct Lowest {};
  struct Highest {};

  std::variant<double, std::string_view, Lowest, Highest> at;
  bool inclusive = true;

  /// For a lower bound, the rank of the first member in the range. For an upper bound, the rank
  /// after the last.
  std::size_t rank_in(const SortedSetValue& set, RangeEnd end) const {
    using Ties = SortedSetValue::Ties;
    const Ties ties = inclusive == (end == RangeEnd::upper) ? Ties::included : Ties::excluded;
    if (const auto* score = std::get_if<double>(&at)) {
      return set.count_below_score(*score, ties);
    }
    if (const auto* member = std::get_if<std::string_view>(&at)) {
      return set.count_below_member(*member, ties);
    }
    return std::holds_alternative<Lowest>(at) ? 0 : set.size();
  }
};

Bound parse_score_bound(std::string_view text) {
  const bool exclusive = text.starts_with('(');
  const auto score = parse_lenient_double(text.substr(exclusive ? 1 : 0), OutOfRange::accept);
  if (!score) fail_command("ERR min or max is not a float");
  return {.at = *score, .inclusive = !exclusive};
}

Bound parse_lex_bound(std::string_view text) {
  if (text == "-") return {Bound::Lowest{}};
  if (text == "+") return {Bound::Highest{}};
  if (!text.starts_with('(') && !text.starts_with('[')) {
    fail_command("ERR min or max not valid string range item");
  }
  return {.at = text.substr(1), .inclusive = text.starts_with('[')};
}

/// A range by rank, by score or by bytes.
class Range {
 public:
  /// Reads the two arguments at `index`. Going backwards, the higher end is given first.
  Range(const CommandContext& c, std::size_t index, By by,
        Direction direction = Direction::forwards)
      : by_(by), reversed_(direction == Direction::backwards) {
    if (by == By::rank) {
      start_ = c.integer(index);
      stop_ = c.integer(index + 1);
      return;
    }
    const auto parse = by == By::score ? parse_score_bound : parse_lex_bound;
    lower_ = parse(c.args[reversed_ ? index + 1 : index]);
    upper_ = parse(c.args[reversed_ ? index : index + 1]);
  }

  RankRange ranks_in(const SortedSetValue& set) const {
    if (by_ == By::rank) {
      const auto ranks = RankRange::of_indexes(start_, stop_, set.size());
      return reversed_ ? RankRange{set.size() - ranks.last, set.size() - ranks.first} : ranks;
    }
    const std::size_t first = lower_.rank_in(set, RangeEnd::lower);
    return {first, std::max(first, upper_.rank_in(set, RangeEnd::upper))};
  }

 private:
  By by_;
  bool reversed_;
  std::int64_t start_ = 0;
  std::int64_t stop_ = 0;
  Bound lower_;
  Bound upper_;
};

struct RangeOptions {
  By by = By::rank;
  Direction direction = Direction::forwards;
  bool with_scores = false;
  std::int64_t offset = 0;
  std::int64_t count = -1;

  RankRange limit(RankRange ranks) const {
    if (by == By::rank) return ranks;
    return offset < 0 ? RankRange{}
                      : ranks.limited(static_cast<std::size_t>(offset), count, direction);
  }
};

/// A command such as ZREVRANGEBYSCORE passes the kind and direction in its name as `fixed`.
RangeOptions parse_range_options(const CommandContext& c, Output output,
                                 std::optional<RangeOptions> fixed) {
  const bool stores = output == Output::store;
  RangeOptions options = fixed.value_or(RangeOptions{});
  for (std::size_t i = stores ? 5 : 4; i < c.args.size(); ++i) {
    if (!stores && c.is(i, "withscores")) {
      options.with_scores = true;
    } else if (c.is(i, "limit") && i + 2 < c.args.size()) {
      options.offset = c.integer(++i);
      options.count = c.integer(++i);
    } else if (!fixed && options.direction == Direction::forwards && c.is(i, "rev")) {
      options.direction = Direction::backwards;
    } else if (!fixed && options.by == By::rank) {
      options.by = parse_choice(c, i, "byscore", "bylex") ? By::score : By::lex;
    } else {
      fail_command(errors::syntax);
    }
  }
  if (options.count != -1 && options.by == By::rank) {
    fail_command(
        "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
  }
  if (options.with_scores && options.by == By::lex) {
    fail_command("ERR syntax error, WITHSCORES not supported in combination with BYLEX");
  }
  return options;
}

void reply_with_range(CommandContext& c, std::optional<RangeOptions> fixed) {
  const RangeOptions options = parse_range_options(c, Output::reply, fixed);
  const Range range{c, 2, options.by, options.direction};
  const auto* set = c.read<SortedSetValue>(c.args[1]);
  if (set == nullptr || !c.reply.wanted()) return c.reply.array(0);
  const RankRange ranks = options.limit(range.ranks_in(*set));
  c.reply.array(options.with_scores ? 2 * ranks.size() : ranks.size());
  set->for_each(ranks, options.direction, [&](const ScoredMember& item) {
    c.reply.string(item.member);
    if (options.with_scores) c.reply.real(item.score);
  });
}

void zrange(CommandContext& c) { reply_with_range(c, std::nullopt); }

template <By Kind, Direction Order>
void fixed_range(CommandContext& c) {
  reply_with_range(c, RangeOptions{.by = Kind, .direction = Order});
}

void zrangestore(CommandContext& c) {
  const RangeOptions options = parse_range_options(c, Output::store, std::nullopt);
  const Range range{c, 3, options.by, options.direction};
  auto result = std::make_unique<SortedSetValue>();
  if (const auto* set = c.read<SortedSetValue>(c.args[2])) {
    const RankRange ranks = options.limit(range.ranks_in(*set));
    // A server knows the size beforehand only for a range by rank.
    if (options.by == By::rank && ranks.size() > c.limits().zset_max_listpack_entries) {
      result->unpack(c.environment());
    }
    set->for_each(ranks, options.direction, [&](const ScoredMember& item) {
      result->set(item.member, item.score, c.environment());
    });
  }
  store_result(c, c.args[1], std::move(result));
}

template <By Kind>
void count_range(CommandContext& c) {
  const Range range{c, 2, Kind};
  const auto* set = c.read<SortedSetValue>(c.args[1]);
  c.reply.integer(set != nullptr ? range.ranks_in(*set).size() : 0);
}

template <By Kind>
void erase_range(CommandContext& c) {
  const Range range{c, 2, Kind};
  auto* set = c.write<SortedSetValue>(c.args[1]);
  const RankRange ranks = set != nullptr ? range.ranks_in(*set) : RankRange{};
  if (ranks.size() > 0) {
    set->erase(ranks);
    c.changed(c.args[1], ranks.size());
  }
  c.reply.integer(ranks.size());
}

using namespace command_flag;

constexpr std::array table{
    implement("zcount", read_only, count_range<By::score>),
    implement("zlexcount", read_only, count_range<By::lex>),
    implement("zrange", read_only, zrange),
    implement("zrangebylex", read_only, fixed_range<By::lex, Direction::forwards>),
    implement("zrangebyscore", read_only, fixed_range<By::score, Direction::forwards>),
    implement("zrangestore", grows, zrangestore),
    implement("zremrangebylex", writes, erase_range<By::lex>),
    implement("zremrangebyrank", writes, erase_range<By::rank>),
    implement("zremrangebyscore", writes, erase_range<By::score>),
    implement("zrevrange", read_only, fixed_range<By::rank, Direction::backwards>),
    implement("zrevrangebylex", read_only, fixed_range<By::lex, Direction::backwards>),
    implement("zrevrangebyscore", read_only, fixed_range<By::score, Direction::backwards>),
};

}  // namespace sorted_set_ranges
}  // namespace

CommandFamily sorted_set_range_commands() { return sorted_set_ranges::table; }

}  // namespace rdbkit
