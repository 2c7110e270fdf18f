#include "libcore/profile/key_positions.hpp"

#include <cstddef>
#include <optional>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {
namespace {

CommandWords words_from(CommandWords words, std::size_t position) {
  return position < words.size() ? words.subspan(position) : CommandWords{};
}

void add_fixed_keys(CommandWords words, const KeyPositions& positions,
                    std::vector<std::string_view>& keys) {
  const auto size = static_cast<std::int64_t>(words.size());
  const std::int64_t last = positions.last < 0 ? size + positions.last : positions.last;
  for (std::int64_t i = positions.first; i > 0 && i <= last && i < size; i += positions.step) {
    keys.push_back(words[static_cast<std::size_t>(i)]);
  }
}

void add_counted_keys(CommandWords words, const KeyPositions& positions,
                      std::vector<std::string_view>& keys) {
  const auto count_at = static_cast<std::size_t>(positions.count_at);
  if (count_at == 0 || count_at >= words.size()) return;
  std::uint64_t left = parse_unsigned(words[count_at]).value_or(0);
  const auto step = static_cast<std::size_t>(positions.step);
  for (std::size_t i = count_at + 1; left > 0 && i < words.size(); i += step, --left) {
    keys.push_back(words[i]);
  }
}

/// Of several destinations, a server uses the last. The patterns of BY and GET may be any word.
void add_destination(CommandWords options, std::vector<std::string_view>& keys) {
  std::optional<std::string_view> destination;
  for (std::size_t i = 0; i + 1 < options.size(); ++i) {
    const auto is = [&](std::string_view name) { return equals_ignoring_case(options[i], name); };
    if (is("store") || is("storedist")) {
      destination = options[++i];
    } else if (is("by") || is("get")) {
      ++i;
    }
  }
  if (destination) keys.push_back(*destination);
}

void add_streams(CommandWords options, std::vector<std::string_view>& keys) {
  for (std::size_t i = 0; i < options.size(); ++i) {
    if (equals_ignoring_case(options[i], "group")) {
      i += 2;  // The group and the consumer may have any name.
    } else if (equals_ignoring_case(options[i], "streams")) {
      const CommandWords keys_and_ids = options.subspan(i + 1);
      const CommandWords streams = keys_and_ids.first(keys_and_ids.size() / 2);
      keys.insert(keys.end(), streams.begin(), streams.end());
      return;
    }
  }
}

}  // namespace

std::vector<std::string_view> keys_in(CommandWords words, const KeyPositions& positions) {
  // GEORADIUSBYMEMBER has a key, a member, a radius and a unit before its options.
  constexpr std::size_t first_geo_option = 5;
  std::vector<std::string_view> keys;
  add_fixed_keys(words, positions, keys);
  add_counted_keys(words, positions, keys);
  using Option = KeyPositions::Option;
  switch (positions.option) {
    case Option::none: break;
    case Option::sort_store: add_destination(words_from(words, 2), keys); break;
    case Option::geo_store: add_destination(words_from(words, first_geo_option), keys); break;
    case Option::streams: add_streams(words_from(words, 1), keys); break;
  }
  return keys;
}

}  // namespace rdbkit
