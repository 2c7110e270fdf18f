#include "libcore/profile/accepted_options.hpp"

#include <algorithm>
#include <initializer_list>
#include <stdexcept>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {
namespace command_syntax {
namespace {

constexpr Since redis_6_0 = since_redis({6, 0});
constexpr Since redis_6_2 = since_redis({6, 2});
constexpr Since redis_7_0 = since_redis({7, 0});
constexpr Since redis_8_2 = since_redis({8, 2});
constexpr Since redis_8_4 = since_redis({8, 4});
constexpr Since redis_8_6 = since_redis({8, 6});

bool is_any(std::string_view word, std::initializer_list<std::string_view> names) {
  return std::any_of(names.begin(), names.end(),
                     [word](std::string_view name) { return equals_ignoring_case(word, name); });
}

/// For options that are followed by numbers or by nothing.
template <std::size_t first>
void words_from(CommandWords words, OptionsInUse& used) {
  for (std::size_t at = first; at < words.size(); ++at) used.see(words[at]);
}

template <std::size_t position>
void word_at(CommandWords words, OptionsInUse& used) {
  if (position < words.size()) used.see(words[position]);
}

/// For options that end where a score or a coordinate begins.
void flags_after_key(CommandWords words, OptionsInUse& used) {
  for (std::size_t at = 2; at < words.size(); ++at) {
    if (!is_any(words[at], {"nx", "xx", "ch", "gt", "lt", "incr"})) return;
    used.see(words[at]);
  }
}

constexpr std::array count_options{Keyword{"a count", redis_6_2}};

void find_count(CommandWords words, OptionsInUse& used) {
  if (words.size() > 2) used.see("a count");
}

constexpr std::array set_options{
    Keyword{"PXAT", redis_6_2}, Keyword{"EXAT", redis_6_2},       Keyword{"KEEPTTL", redis_6_0},
    Keyword{"GET", redis_6_2},  Keyword{"NX and GET", redis_7_0}, Keyword{"IFEQ", {{8, 4}, {8, 1}}},
    Keyword{"IFNE", redis_8_4}, Keyword{"IFDEQ", redis_8_4},      Keyword{"IFDNE", redis_8_4}};

void find_in_set(CommandWords words, OptionsInUse& used) {
  bool has_nx = false;
  bool has_get = false;
  for (std::size_t at = 3; at < words.size(); ++at) {
    used.see(words[at]);
    has_nx |= equals_ignoring_case(words[at], "nx");
    has_get |= equals_ignoring_case(words[at], "get");
    if (is_any(words[at], {"pxat", "ifeq", "ifne", "ifdeq", "ifdne"})) ++at;
  }
  if (has_nx && has_get) used.see("NX and GET");
}

constexpr std::array field_options{Keyword{"NX", since_valkey({9, 1})},
                                   Keyword{"XX", since_valkey({9, 1})},
                                   Keyword{"two conditions", since_valkey({9, 0})},
                                   Keyword{"options after its fields", redis_8_4}};

/// For HEXPIRE and its like. Every server that has those commands also takes NX and XX with them.
constexpr std::span<const Keyword> field_order_options = std::span{field_options}.last(2);

template <std::size_t words_per_field>
void find_around_fields(CommandWords words, OptionsInUse& used) {
  std::size_t at = 2;
  std::size_t conditions = 0;
  for (; at < words.size() && !equals_ignoring_case(words[at], "fields"); ++at) {
    used.see(words[at]);
    if (is_any(words[at], {"xx", "gt", "lt"}) && ++conditions == 2) used.see("two conditions");
  }
  if (at + 1 >= words.size()) return;
  const std::size_t rest = words.size() - at - 2;
  const auto count = parse_unsigned(words[at + 1]);
  if (count && *count < rest && *count * words_per_field < rest) {
    used.see("options after its fields");
  }
}

constexpr std::array store_options{Keyword{"COUNT", since_redis({8, 8})}};

void find_after_counted_keys(CommandWords words, OptionsInUse& used) {
  const auto count = words.size() > 2 ? parse_unsigned(words[2]) : std::nullopt;
  if (!count || *count >= words.size()) return;
  for (std::size_t at = 3 + *count; at < words.size(); ++at) used.see(words[at]);
}

constexpr std::array geo_options{Keyword{"ANY", redis_6_2},
                                 Keyword{"a unit in capitals", redis_7_0},
                                 Keyword{"BYPOLYGON", since_valkey({9, 0})}};

template <std::size_t first>
void find_in_geo_search(CommandWords words, OptionsInUse& used) {
  for (std::size_t at = first; at < words.size(); ++at) {
    const std::string_view word = words[at];
    used.see(word);
    if (is_any(word, {"m", "km", "ft", "mi"}) && word != to_lower(word)) {
      used.see("a unit in capitals");
    }
    const bool is_flag =
        equals_ignoring_case(words[0], "geosearchstore") && equals_ignoring_case(word, "storedist");
    if (!is_flag && is_any(word, {"store", "storedist", "frommember"})) ++at;
  }
}

constexpr std::array trim_options{
    Keyword{"NOMKSTREAM", redis_6_2}, Keyword{"MINID", redis_6_2},
    Keyword{"LIMIT", redis_6_2},      Keyword{"an id that ends in -*", redis_7_0},
    Keyword{"KEEPREF", redis_8_2},    Keyword{"DELREF", redis_8_2},
    Keyword{"ACKED", redis_8_2},      Keyword{"IDMP", redis_8_6},
    Keyword{"IDMPAUTO", redis_8_6}};

/// The options end at the entry's id.
void find_in_xadd(CommandWords words, OptionsInUse& used) {
  for (std::size_t at = 2; at < words.size(); ++at) {
    const std::string_view word = words[at];
    if (word.empty() || word[0] < 'A') {
      if (word.ends_with("-*")) used.see("an id that ends in -*");
      return;
    }
    used.see(word);
    if (is_any(word, {"maxlen", "minid"}) && at + 1 < words.size() &&
        is_any(words[at + 1], {"=", "~"})) {
      ++at;
    }
    if (is_any(word, {"maxlen", "minid", "limit", "idmpauto"})) ++at;
    if (equals_ignoring_case(word, "idmp")) at += 2;
  }
}

constexpr std::array read_options{Keyword{"CLAIM", redis_8_4}};

void find_in_xreadgroup(CommandWords words, OptionsInUse& used) {
  for (std::size_t at = 1; at < words.size() && !equals_ignoring_case(words[at], "streams"); ++at) {
    used.see(words[at]);
    if (equals_ignoring_case(words[at], "group")) at += 2;
  }
}

constexpr std::array expire_options{Keyword{"NX", redis_7_0}, Keyword{"XX", redis_7_0},
                                    Keyword{"GT", redis_7_0}, Keyword{"LT", redis_7_0}};
constexpr std::array bitop_options{Keyword{"DIFF", redis_8_2}, Keyword{"DIFF1", redis_8_2},
                                   Keyword{"ANDOR", redis_8_2}, Keyword{"ONE", redis_8_2}};
constexpr std::array flush_options{Keyword{"SYNC", redis_6_2}};
constexpr std::array zadd_options{Keyword{"GT", redis_6_2}, Keyword{"LT", redis_6_2}};
constexpr std::array geoadd_options{Keyword{"NX", redis_6_2}, Keyword{"XX", redis_6_2},
                                    Keyword{"CH", redis_6_2}};
constexpr std::array xsetid_options{Keyword{"ENTRIESADDED", redis_7_0},
                                    Keyword{"MAXDELETEDID", redis_7_0}};
constexpr std::array xgroup_options{Keyword{"ENTRIESREAD", redis_7_0}};
constexpr std::array script_options{Keyword{"SYNC", redis_6_2}, Keyword{"ASYNC", redis_6_2}};

constexpr auto xgroup_subcommands = std::to_array<Keyword>({{"CREATE", {}, -5},
                                                            {"SETID", {}, -5},
                                                            {"DESTROY", {}, 4},
                                                            {"CREATECONSUMER", redis_6_2, 5},
                                                            {"DELCONSUMER", {}, 5},
                                                            {"HELP"}});
constexpr auto function_subcommands = std::to_array<Keyword>({{"LOAD", {}, -3},
                                                              {"DELETE", {}, 3},
                                                              {"RESTORE", {}, -3},
                                                              {"FLUSH"},
                                                              {"DUMP"},
                                                              {"LIST"},
                                                              {"KILL"},
                                                              {"STATS"},
                                                              {"HELP"}});
constexpr auto script_subcommands = std::to_array<Keyword>({{"LOAD", {}, 3},
                                                            {"FLUSH"},
                                                            {"EXISTS"},
                                                            {"KILL"},
                                                            {"DEBUG"},
                                                            {"HELP"},
                                                            {"SHOW", since_valkey({8, 0})}});
constexpr std::array cluster_subcommands{Keyword{"FLUSHSLOT", since_valkey({9, 0}), -3},
                                         Keyword{"SYNCSLOTS", {{8, 4}, {9, 0}}, -3}};

/// Does not compile if a call could use more options than OptionsInUse holds.
constexpr CommandSyntax checked(const CommandSyntax& syntax) {
  if (syntax.options.size() > OptionsInUse::capacity) throw std::length_error{"too many options"};
  return syntax;
}

const Keyword* find_keyword(std::span<const Keyword> keywords, std::string_view word) {
  for (const Keyword& keyword : keywords) {
    if (equals_ignoring_case(keyword.name, word)) return &keyword;
  }
  return nullptr;
}

}  // namespace

constexpr CommandSyntax set = checked({set_options, find_in_set});
constexpr CommandSyntax expire = checked({expire_options, words_from<3>});
constexpr CommandSyntax flush = checked({flush_options, word_at<1>});
constexpr CommandSyntax bitop = checked({bitop_options, word_at<1>});
constexpr CommandSyntax list_pop = checked({count_options, find_count});
constexpr CommandSyntax hsetex = checked({field_options, find_around_fields<2>});
constexpr CommandSyntax field_deadline = checked({field_order_options, find_around_fields<1>});
constexpr CommandSyntax zadd = checked({zadd_options, flags_after_key});
constexpr CommandSyntax sorted_set_store = checked({store_options, find_after_counted_keys});
constexpr CommandSyntax geoadd = checked({geoadd_options, flags_after_key});
constexpr CommandSyntax georadius = checked({geo_options, find_in_geo_search<5>});
constexpr CommandSyntax georadiusbymember = checked({geo_options, find_in_geo_search<4>});
constexpr CommandSyntax geosearchstore = checked({geo_options, find_in_geo_search<3>});
constexpr CommandSyntax xadd = checked({trim_options, find_in_xadd});
constexpr CommandSyntax xtrim = checked({trim_options, words_from<2>});
constexpr CommandSyntax xsetid = checked({xsetid_options, words_from<3>});
constexpr CommandSyntax xreadgroup = checked({read_options, find_in_xreadgroup});
constexpr CommandSyntax xgroup = checked({xgroup_options, words_from<5>, xgroup_subcommands});
constexpr CommandSyntax script = checked({script_options, word_at<2>, script_subcommands});
constexpr CommandSyntax function = checked({.subcommands = function_subcommands});
constexpr CommandSyntax cluster =
    checked({.subcommands = cluster_subcommands, .other_subcommands = {}});

}  // namespace command_syntax

void OptionsInUse::see(std::string_view word) {
  const Keyword* option = command_syntax::find_keyword(newer_, word);
  if (option != nullptr && std::find(begin(), end(), option) == end()) used_.at(size_++) = option;
}

const Keyword* CommandSyntax::find_subcommand(CommandWords words) const {
  return words.size() < 2 ? nullptr : command_syntax::find_keyword(subcommands, words[1]);
}

Since CommandSyntax::since_of_subcommand(CommandWords words) const {
  if (subcommands.empty() || words.size() < 2) return {};
  const Keyword* subcommand = find_subcommand(words);
  return subcommand != nullptr ? subcommand->since : other_subcommands;
}

OptionsInUse CommandSyntax::newer_options(CommandWords words) const {
  OptionsInUse used{options};
  if (find_options != nullptr) find_options(words, used);
  return used;
}

}  // namespace rdbkit
