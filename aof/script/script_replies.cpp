#include "aof/script/script_replies.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

using ReplyKind = ScriptReply::Kind;

bool is_among(std::string_view name, std::initializer_list<std::string_view> names) {
  return std::ranges::find(names, name) != names.end();
}

bool has_option_from(std::size_t first, Words words, std::string_view option) {
  return std::ranges::any_of(words.subspan(std::min(first, words.size())),
                             [option](auto word) { return equals_ignoring_case(word, option); });
}

ScriptReply in_same_shape(Reply reply) {
  switch (reply.kind) {
    case Reply::Kind::nil: return {};
    case Reply::Kind::status: return {.kind = ReplyKind::status, .text = std::move(reply.text)};
    case Reply::Kind::error: return {.kind = ReplyKind::error, .text = std::move(reply.text)};
    case Reply::Kind::string: return {.kind = ReplyKind::string, .text = std::move(reply.text)};
    case Reply::Kind::integer: return {ReplyKind::integer, static_cast<double>(reply.integer)};
    case Reply::Kind::array: break;
  }
  ScriptReply array{ReplyKind::array};
  array.elements.reserve(reply.elements.size());
  for (Reply& element : reply.elements) array.elements.push_back(in_same_shape(std::move(element)));
  return array;
}

// Numbers

/// A score has 17 significant digits. A coordinate has 17 decimals, less the zeros at their end.
enum class Digits : std::uint8_t { of_score, of_coordinate };

void respell_number(ScriptReply& reply, Digits digits, Protocol protocol) {
  const auto number = reply.kind == ReplyKind::string ? parse_double(reply.text) : std::nullopt;
  if (!number) return;
  if (digits == Digits::of_score) {
    reply.text = fmt::format("{:.17g}", *number);
  } else {
    reply.text = fmt::format("{:.17f}", *number);
    reply.text.erase(reply.text.find_last_not_of('0') + 1);
    if (reply.text.ends_with('.')) reply.text.pop_back();
  }
  if (protocol == Protocol::resp3) reply = {ReplyKind::real, parse_double(reply.text).value()};
}

void respell_elements(ScriptReply& array, Digits digits, Protocol protocol) {
  for (ScriptReply& element : array.elements) respell_number(element, digits, protocol);
}

/// Whether the reply has members and scores in turn.
bool lists_scores(std::string_view name, Words words) {
  if (is_among(name, {"zrange", "zrevrange", "zrangebyscore", "zrevrangebyscore"})) {
    return has_option_from(4, words, "withscores");
  }
  if (is_among(name, {"zunion", "zinter", "zdiff"})) {
    return has_option_from(2 + parse_unsigned(words[1]).value_or(0), words, "withscores");
  }
  return is_among(name, {"zpopmin", "zpopmax"}) || (name == "zrandmember" && words.size() == 4);
}

void group_in_pairs(ScriptReply& array) {
  std::vector<ScriptReply> flat = std::exchange(array.elements, {});
  for (std::size_t at = 0; at < flat.size(); ++at) {
    if (at % 2 == 0) array.elements.push_back({ReplyKind::array});
    array.elements.back().elements.push_back(std::move(flat[at]));
  }
}

void respell_numbers(std::string_view name, Words words, ScriptReply& reply, Protocol protocol) {
  if (is_among(name, {"zscore", "zincrby", "zadd"})) {
    respell_number(reply, Digits::of_score, protocol);
  } else if (name == "zmscore") {
    respell_elements(reply, Digits::of_score, protocol);
  } else if (lists_scores(name, words)) {
    for (std::size_t at = 1; at < reply.elements.size(); at += 2) {
      respell_number(reply.elements[at], Digits::of_score, protocol);
    }
    const bool is_single_pop = words.size() == 2;
    if (protocol == Protocol::resp3 && !is_single_pop) group_in_pairs(reply);
  } else if (name == "geopos") {
    for (ScriptReply& point : reply.elements) {
      respell_elements(point, Digits::of_coordinate, protocol);
    }
  } else if (name.starts_with("georadius") || name == "geosearch") {
    for (ScriptReply& match : reply.elements) {
      if (!match.elements.empty()) {
        respell_elements(match.elements.back(), Digits::of_coordinate, protocol);
      }
    }
  }
}

// The aggregates of RESP3

void mark_maps_and_sets(std::string_view name, ScriptReply& reply) {
  if (is_among(name, {"smembers", "sinter", "sunion", "sdiff", "spop"})) {
    reply.kind = ReplyKind::set;
  } else if (name == "hgetall") {
    reply.kind = ReplyKind::map;
  } else if (is_among(name, {"xread", "xreadgroup"})) {
    reply.kind = ReplyKind::map;
    for (ScriptReply& stream : std::exchange(reply.elements, {})) {
      for (ScriptReply& part : stream.elements) reply.elements.push_back(std::move(part));
    }
  }
}

}  // namespace

ScriptReply reply_for_script(std::string_view name, Words words, Reply reply, Protocol protocol) {
  ScriptReply converted = in_same_shape(std::move(reply));
  if (converted.kind == ReplyKind::error) {
    // It may quote a key, and must fit on one line.
    std::ranges::replace_if(
        converted.text, [](char c) { return c == '\r' || c == '\n'; }, ' ');
    return converted;
  }
  respell_numbers(name, words, converted, protocol);
  if (protocol == Protocol::resp3 && converted.kind == ReplyKind::array) {
    mark_maps_and_sets(name, converted);
  }
  return converted;
}

}  // namespace rdbkit::aof
