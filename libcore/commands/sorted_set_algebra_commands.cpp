#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "libcore/commands/collection_walks.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/values/set_value.hpp"
#include "libcore/values/sorted_set_value.hpp"

namespace rdbkit {
namespace {
namespace sorted_set_algebra {

/// A sorted set, a set whose members all score 1, or a missing key.
struct Operand {
  const SortedSetValue* sorted = nullptr;
  const SetValue* plain = nullptr;
  double weight = 1;

  std::size_t size() const {
    return sorted != nullptr ? sorted->size() : plain != nullptr ? plain->size() : 0;
  }
  std::optional<double> score(std::string_view member) const {
    if (sorted != nullptr) return sorted->score(member);
    return plain != nullptr && plain->contains(member) ? std::optional{1.0} : std::nullopt;
  }
  void for_each(const SortedSetValue::Visitor& visit) const {
    if (sorted != nullptr) sorted->for_each(visit);
    if (plain != nullptr) plain->for_each([&](std::string_view member) { visit({member, 1}); });
  }
};

enum class Operation { unite, intersect, subtract };
enum class Output { reply, store };
enum class Aggregate { sum, min, max, count };

struct Request {
  std::vector<Operand> operands;
  Aggregate aggregate = Aggregate::sum;
  bool with_scores = false;

  double weighted(const Operand& operand, double score) const {
    return aggregate == Aggregate::count ? operand.weight : operand.weight * score;
  }
  /// If `score` is NaN, MIN and MAX ignore it, and SUM gives 0.
  double aggregated(double total, double score) const;
};

double zero_if_nan(double score) { return std::isnan(score) ? 0 : score; }

double Request::aggregated(double total, double score) const {
  if (aggregate == Aggregate::min) return score < total ? score : total;
  if (aggregate == Aggregate::max) return score > total ? score : total;
  return zero_if_nan(total + score);
}

std::vector<Operand> read_operands(CommandContext& c, std::size_t count_at) {
  const std::int64_t count = c.integer(count_at);
  if (count < 1) {
    fail_command("ERR at least 1 input key is needed for '" + std::string{c.name()} + "' command");
  }
  const Arguments rest = c.args.subspan(count_at + 1);
  if (static_cast<std::size_t>(count) > rest.size()) fail_command(errors::syntax);
  std::vector<Operand> operands;
  for (const std::string_view key : rest.first(static_cast<std::size_t>(count))) {
    if (c.type_of(key) == ValueType::set) {
      operands.push_back({.plain = c.read<SetValue>(key)});
    } else {
      operands.push_back({.sorted = c.read<SortedSetValue>(key)});
    }
  }
  return operands;
}

Aggregate parse_aggregate(const CommandContext& c, std::size_t index) {
  if (c.is(index, "sum")) return Aggregate::sum;
  if (c.is(index, "count")) return Aggregate::count;
  return parse_choice(c, index, "min", "max") ? Aggregate::min : Aggregate::max;
}

Request parse_request(CommandContext& c, Operation operation, Output output) {
  const bool stores = output == Output::store;
  const std::size_t count_at = stores ? 2 : 1;
  Request request{read_operands(c, count_at)};
  const bool combines_scores = operation != Operation::subtract;
  for (std::size_t i = count_at + 1 + request.operands.size(); i < c.args.size(); ++i) {
    if (combines_scores && c.is(i, "weights") && i + request.operands.size() < c.args.size()) {
      for (Operand& operand : request.operands) {
        operand.weight = c.real(++i, "ERR weight value is not a float");
      }
    } else if (combines_scores && c.is(i, "aggregate")) {
      request.aggregate = parse_aggregate(c, ++i);
    } else if (!stores && c.is(i, "withscores")) {
      request.with_scores = true;
    } else {
      fail_command(errors::syntax);
    }
  }
  return request;
}

/// Servers go from the smallest operand up, and the last bits of a sum depend on that order.
void order_by_size(std::vector<Operand>& operands) {
  std::stable_sort(operands.begin(), operands.end(), [](const Operand& left, const Operand& right) {
    return left.size() < right.size();
  });
}

using Result = ItemTable<ScoredItem>;

void add_to(Result& result, std::string_view member, double score) {
  result.add(ScoredItem::make(member, score), result.items().hash(member));
}

void unite(const Request& request, Result& result) {
  for (const Operand& operand : request.operands) {
    operand.for_each([&](const ScoredMember& item) {
      const double score = zero_if_nan(request.weighted(operand, item.score));
      ScoredItem* known = result.items().find(item.member);
      if (known == nullptr) return add_to(result, item.member, score);
      const double sum = request.aggregated(known->score(), score);
      if (known->has_room_for(sum)) return known->set_score(sum);
      result.replace(*known, ScoredItem::make(item.member, sum), result.items().hash(item.member));
    });
  }
}

void intersect(const Request& request, Result& result) {
  const Operand& first = request.operands.front();
  first.for_each([&](const ScoredMember& item) {
    double total = zero_if_nan(request.weighted(first, item.score));
    for (const Operand& other : std::span{request.operands}.subspan(1)) {
      const auto score = other.score(item.member);
      if (!score) return;
      total = request.aggregated(total, request.weighted(other, *score));
    }
    add_to(result, item.member, total);
  });
}

void subtract(const Request& request, Result& result) {
  request.operands.front().for_each([&](const ScoredMember& item) {
    const auto holds = [&](const Operand& other) { return other.score(item.member).has_value(); };
    if (std::none_of(request.operands.begin() + 1, request.operands.end(), holds)) {
      add_to(result, item.member, item.score);
    }
  });
}

template <Operation Which, Output To>
void combine(CommandContext& c) {
  Request request = parse_request(c, Which, To);
  Result result{c.random().next()};
  if (Which == Operation::subtract) {
    subtract(request, result);
  } else {
    order_by_size(request.operands);
    (Which == Operation::unite ? unite : intersect)(request, result);
  }
  std::vector<ScoredMember> members;
  members.reserve(result.size());
  result.items().for_each([&](const ScoredItem& item) { members.push_back(item.view()); });
  if (To == Output::store) {
    return store_result(c, c.args[1],
                        SortedSetValue::from_members(std::move(members), c.environment()));
  }
  std::sort(members.begin(), members.end());
  c.reply.array(request.with_scores ? 2 * members.size() : members.size());
  for (const ScoredMember& item : members) {
    c.reply.string(item.member);
    if (request.with_scores) c.reply.real(item.score);
  }
}

void zintercard(CommandContext& c) {
  std::vector<Operand> operands = read_operands(c, 1);
  const std::size_t limit = parse_cardinality_limit(c, 2 + operands.size());
  order_by_size(operands);
  const auto is_common = [&](std::string_view member) {
    return std::all_of(operands.begin() + 1, operands.end(),
                       [&](const Operand& other) { return other.score(member).has_value(); });
  };
  const Operand& first = operands.front();
  if (first.sorted != nullptr) return c.reply.integer(count_up_to(*first.sorted, limit, is_common));
  c.reply.integer(first.plain != nullptr ? count_up_to(*first.plain, limit, is_common) : 0);
}

using namespace command_flag;

constexpr std::array table{
    implement("zdiff", read_only, combine<Operation::subtract, Output::reply>),
    implement("zdiffstore", grows, combine<Operation::subtract, Output::store>),
    implement("zinter", read_only, combine<Operation::intersect, Output::reply>),
    implement("zintercard", read_only, zintercard),
    implement("zinterstore", grows, combine<Operation::intersect, Output::store>),
    implement("zunion", read_only, combine<Operation::unite, Output::reply>),
    implement("zunionstore", grows, combine<Operation::unite, Output::store>),
};

}  // namespace sorted_set_algebra
}  // namespace

CommandFamily sorted_set_algebra_commands() { return sorted_set_algebra::table; }

}  // namespace rdbkit
