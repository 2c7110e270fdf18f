#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "libcore/commands/collection_arguments.hpp"
#include "libcore/commands/copy_allowance.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/live_fields.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/containers/direction.hpp"
#include "libcore/keyspace/keyspace.hpp"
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

enum class StoreOption { allowed, refused };

SortOptions parse_sort_options(const CommandContext& c, StoreOption store) {
  SortOptions options;
  for (std::size_t i = 2; i < c.args.size(); ++i) {
    if (c.is(i, "alpha")) {
      options.by_bytes = true;
    } else if (c.is(i, "limit") && i + 2 < c.args.size()) {
      options.offset = std::max<std::int64_t>(c.integer(++i), 0);
      options.count = c.integer(++i);
    } else if (store == StoreOption::allowed && c.is(i, "store")) {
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
/// string or, as `key->field`, a hash field. Nothing is copied.
std::optional<Element> look_up_pattern(CommandContext& c, std::string_view pattern,
                                       std::string_view element) {
  if (pattern == "#") return Element{element};
  const std::size_t star = pattern.find('*');
  if (star == std::string_view::npos) return std::nullopt;
  const std::size_t arrow = pattern.find("->", star);
  const bool names_field = arrow != std::string_view::npos && arrow + 2 < pattern.size();
  std::string key{pattern.substr(0, names_field ? arrow : pattern.size())};
  key.replace(star, 1, element);

  const auto type = c.type_of(key);
  if (type && type != (names_field ? ValueType::hash : ValueType::string)) return std::nullopt;
  if (!names_field) return std::optional<Element>{c.read_string(key)};
  const auto found = find_live_field(c, c.read<HashValue>(key), pattern.substr(arrow + 2));
  return found ? std::optional{found->value} : std::nullopt;
}

struct SortItem {
  std::string element;
  double score = 0;
  /// What BY found, when sorting by bytes.
  std::optional<Element> weight;
};

std::vector<SortItem> read_items(CommandContext& c, std::optional<ValueType> type) {
  const std::string_view key = c.args[1];
  std::vector<SortItem> items;
  const auto add = [&](std::string_view element) { items.push_back({std::string{element}}); };
  if (type == ValueType::set) {
    c.read<SetValue>(key)->for_each(add);
  } else if (type == ValueType::zset) {
    c.read<SortedSetValue>(key)->for_each([&](const ScoredMember& item) { add(item.member); });
    // Servers unpack the set too. That decides whether a later score of -0 keeps its sign.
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
  if (options.by_bytes) {
    if (options.by) item.weight = look_up_pattern(c, *options.by, item.element);
  } else if (const auto weight = look_up_pattern(c, options.by.value_or("#"), item.element)) {
    NumberBuffer buffer;
    const std::string_view text = weight->text(buffer);
    // Older servers also take an empty number, or one after spaces. A logged SORT did succeed, so
    // its replay takes them too.
    const auto score = c.origin() == Origin::client
                           ? parse_double(text)
                           : parse_lenient_double(text, OutOfRange::refuse);
    if (!score) fail_command("ERR One or more scores can't be converted into double");
    item.score = *score;
  }
}

/// A missing weight comes first.
bool is_lighter(const std::optional<Element>& left, const std::optional<Element>& right) {
  if (!left || !right) return right.has_value();
  NumberBuffer left_buffer;
  NumberBuffer right_buffer;
  return left->text(left_buffer) < right->text(right_buffer);
}

/// Equal scores fall back to the elements; equal weights in bytes keep the collection's order.
void sort_items(CommandContext& c, const SortOptions& options, std::vector<SortItem>& items) {
  for (SortItem& item : items) weigh(c, options, item);
  const auto precedes = [&](const SortItem& left, const SortItem& right) {
    if (options.by_bytes && options.by) return is_lighter(left.weight, right.weight);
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
  } else if (type == ValueType::set && (options.store || c.session().serves_script())) {
    // A set has no order to keep, and what is stored or a script sees must be the same on a
    // replica.
    options.by.reset();
    options.by_bytes = true;
    sort_items(c, options, items);
  } else if (type != ValueType::set && options.descending) {
    std::reverse(items.begin(), items.end());
  }
  return items;
}

/// Calls `take` with what each GET pattern finds for each item.
template <class Take>
void for_each_output(CommandContext& c, const SortOptions& options, std::span<const SortItem> items,
                     Take take) {
  // A packed element takes as little as 2 bytes, and this much more as a part of a reply.
  constexpr std::uint64_t growth = 64;
  CopyAllowance allowance{c, growth * c.keyspace().used_memory()};
  NumberBuffer buffer;
  for (const SortItem& item : items) {
    for (const std::string_view pattern : options.gets) {
      const auto found = look_up_pattern(c, pattern, item.element);
      allowance.spend(found ? found->length() : 0);
      take(found ? std::optional{found->text(buffer)} : std::nullopt);
    }
  }
}

template <StoreOption Store>
void sort(CommandContext& c) {
  const SortOptions options = parse_sort_options(c, Store);
  const std::vector<SortItem> items = ordered_items(c, options);
  const auto range = RankRange{0, items.size()}.limited(static_cast<std::size_t>(options.offset),
                                                        options.count, Direction::forwards);
  const auto chosen = std::span{items}.subspan(range.first, range.size());
  const std::size_t outputs = chosen.size() * options.gets.size();
  if (options.store) {
    auto stored = std::make_unique<ListValue>();
    for_each_output(c, options, chosen, [&](std::optional<std::string_view> found) {
      const std::string_view text = found.value_or("");
      stored->push(ListEnd::tail, {&text, 1}, c.environment());
    });
    store_result(c, *options.store, std::move(stored), outputs);
  } else if (c.reply.wanted()) {
    c.reply.array(outputs);
    for_each_output(c, options, chosen, [&](std::optional<std::string_view> found) {
      found ? c.reply.string(*found) : c.reply.nil();
    });
  }
}

using namespace command_flag;

constexpr std::array table{
    implement("sort", grows, sort<StoreOption::allowed>),
    implement("sort_ro", read_only, sort<StoreOption::refused>),
};

}  // namespace sorting
}  // namespace

CommandFamily sort_commands() { return sorting::table; }

}  // namespace rdbkit
