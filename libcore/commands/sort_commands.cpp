#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "libcore/commands/collection_arguments.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/live_fields.hpp"
#include "libcore/values/list_value.hpp"
#include "libcore/values/set_value.hpp"
#include "libcore/values/sorted_set_value.hpp"

namespace rdbkit {
namespace {
namespace sorting {

struct SortOptions {
  bool descending = false;
  bool by_bytes = false;
  /// A BY pattern without a star asks for no sorting.
  bool keeps_order = false;
  std::int64_t offset = 0;
  std::int64_t count = -1;
  std::optional<std::string_view> by;
  std::vector<std::string_view> gets;
  std::optional<std::string_view> store;
};

SortOptions parse_sort_options(const CommandContext& c, bool may_store) {
  SortOptions options;
  for (std::size_t i = 2; i < c.args.size(); ++i) {
    if (c.is(i, "alpha")) {
      options.by_bytes = true;
    } else if (c.is(i, "limit") && i + 2 < c.args.size()) {
      options.offset = std::max<std::int64_t>(c.integer(++i), 0);
      options.count = c.integer(++i);
    } else if (may_store && c.is(i, "store")) {
      options.store = c.arg(++i);
    } else if (c.is(i, "by")) {
      options.by = c.arg(++i);
      if (c.args[i].find('*') == std::string_view::npos) options.keeps_order = true;
    } else if (c.is(i, "get")) {
      options.gets.push_back(c.arg(++i));
    } else {
      options.descending = parse_choice(c, i, "desc", "asc");
    }
  }
  if (options.gets.empty()) options.gets.emplace_back("#");
  return options;
}

/// `#` gives the element. Otherwise the element replaces the first star, and the result names a
/// string or, as `key->field`, a hash field.
std::optional<std::string> look_up_pattern(CommandContext& c, std::string_view pattern,
                                           const std::string& element) {
  if (pattern == "#") return element;
  const std::size_t star = pattern.find('*');
  if (star == std::string_view::npos) return std::nullopt;
  const std::size_t arrow = pattern.find("->", star);
  const bool names_field = arrow != std::string_view::npos && arrow + 2 < pattern.size();
  std::string key{pattern.substr(0, names_field ? arrow : pattern.size())};
  key.replace(star, 1, element);

  const auto type = c.type_of(key);
  if (type && type != (names_field ? ValueType::hash : ValueType::string)) return std::nullopt;
  if (!names_field) return std::optional<std::string>{c.read_string(key)};
  const auto found = find_live_field(c, c.read<HashValue>(key), pattern.substr(arrow + 2));
  NumberBuffer buffer;
  return found ? std::optional<std::string>{found->value.text(buffer)} : std::nullopt;
}

struct SortItem {
  std::string element;
  double score = 0;
  /// What BY found, when sorting by bytes.
  std::optional<std::string> weight;
};

std::vector<SortItem> read_items(CommandContext& c, std::optional<ValueType> type) {
  const std::string_view key = c.args[1];
  std::vector<SortItem> items;
  const auto add = [&](std::string_view element) { items.push_back({std::string{element}}); };
  if (type == ValueType::set) {
    c.read<SetValue>(key)->for_each(add);
  } else if (type == ValueType::zset) {
    c.read<SortedSetValue>(key)->for_each([&](const ScoredMember& item) { add(item.member); });
    // Servers do this too, and it decides whether a later score of -0 keeps its sign.
    c.write<SortedSetValue>(key)->unpack(c.environment());
  } else if (const auto* list = c.read<ListValue>(key)) {
    NumberBuffer buffer;
    list->walk(0, ListEnd::tail, [&](const Element& element) {
      add(element.text(buffer));
      return true;
    });
  }
  return items;
}

void weigh(CommandContext& c, const SortOptions& options, SortItem& item) {
  auto weight = look_up_pattern(c, options.by.value_or("#"), item.element);
  if (options.by_bytes) {
    item.weight = std::move(weight);
  } else if (weight) {
    const auto score = parse_lenient_double(*weight, false);
    if (!score) fail_command("ERR One or more scores can't be converted into double");
    item.score = *score;
  }
}

/// Equal scores fall back to the elements; equal weights in bytes keep the collection's order.
void sort_items(CommandContext& c, const SortOptions& options, std::vector<SortItem>& items) {
  for (SortItem& item : items) weigh(c, options, item);
  const auto precedes = [&](const SortItem& left, const SortItem& right) {
    if (options.by_bytes) return left.weight < right.weight;
    return left.score != right.score ? left.score < right.score : left.element < right.element;
  };
  std::stable_sort(items.begin(), items.end(), [&](const SortItem& first, const SortItem& second) {
    return options.descending ? precedes(second, first) : precedes(first, second);
  });
}

std::vector<SortItem> ordered_items(CommandContext& c, SortOptions options) {
  const auto type = c.type_of(c.args[1]);
  std::vector<SortItem> items = read_items(c, type);
  if (!options.keeps_order) {
    sort_items(c, options, items);
  } else if (type == ValueType::set && options.store) {
    // A set has no order to keep, and what is stored must be the same on a replica.
    options.by.reset();
    options.by_bytes = true;
    sort_items(c, options, items);
  } else if (type != ValueType::set && options.descending) {
    std::reverse(items.begin(), items.end());
  }
  return items;
}

template <bool MayStore>
void sort(CommandContext& c) {
  const SortOptions options = parse_sort_options(c, MayStore);
  const std::vector<SortItem> items = ordered_items(c, options);
  const auto range = RankRange{0, items.size()}.limited(static_cast<std::size_t>(options.offset),
                                                        options.count, false);
  const std::size_t outputs = range.size() * options.gets.size();
  auto stored = std::make_unique<ListValue>();
  if (!options.store) c.reply.array(outputs);
  for (std::size_t i = range.first; i < range.last; ++i) {
    for (const std::string_view pattern : options.gets) {
      const auto found = look_up_pattern(c, pattern, items[i].element);
      const std::string_view text = found ? *found : std::string_view{};
      if (options.store) {
        stored->push(ListEnd::tail, {&text, 1}, c.environment());
      } else {
        found ? c.reply.string(text) : c.reply.nil();
      }
    }
  }
  if (options.store) store_result(c, *options.store, std::move(stored), outputs);
}

constexpr CommandSpec table[] = {
    {"sort", -2, command_flag::grows, one_key, sort<true>},
    {"sort_ro", -2, command_flag::read_only, one_key, sort<false>},
};

}  // namespace sorting
}  // namespace

CommandFamily sort_commands() { return sorting::table; }

}  // namespace rdbkit
