#pragma once

#include <fmt/format.h>

#include <array>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

#include "rdbkit/phrase.hpp"

namespace rdbkit {

/// Text with one {} for each of `Count` arguments. A wrong number of them does not compile.
template <std::size_t Count>
struct PhrasePattern {
  consteval PhrasePattern(const char* pattern) : text(pattern) {
    std::size_t places = 0;
    for (std::size_t at = text.find("{}"); at != text.npos; at = text.find("{}", at + 2)) ++places;
    if (places != Count) throw "the pattern needs one {} for each argument";
  }

  std::string_view text;
};

template <class Argument>
Phrase as_phrase(const Argument& argument) {
  if constexpr (std::is_same_v<Argument, Remedy::Kind>) {
    return Remedy{argument};
  } else if constexpr (std::is_same_v<Argument, Remedy> || std::is_same_v<Argument, Phrase>) {
    return argument;
  } else {
    return fmt::to_string(argument);
  }
}

Phrase fill_pattern(std::string_view pattern, std::span<const Phrase> arguments);

/// Like fmt::format(), for a message that mentions options or jobs. Library code never spells out
/// a flag:
///
///     phrase("run {} {} first", Remedy::convert, Remedy{Remedy::target, "redis-7.2"})
template <class... Arguments>
Phrase phrase(PhrasePattern<sizeof...(Arguments)> pattern, const Arguments&... arguments) {
  return fill_pattern(pattern.text, std::array{as_phrase(arguments)...});
}

}  // namespace rdbkit
