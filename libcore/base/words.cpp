#include "libcore/base/words.hpp"

#include <algorithm>
#include <charconv>

namespace rdbkit {
namespace {

constexpr std::string_view word_separators = " \t\r\n\v\f";

bool starts_with_separator(std::string_view text) {
  return text.empty() || word_separators.find(text[0]) != std::string_view::npos;
}

/// Takes what follows a backslash within double quotes. `rest` is not empty.
char take_escaped(std::string_view& rest) {
  unsigned char byte = 0;
  if (rest[0] == 'x' && rest.size() >= 3 &&
      std::from_chars(rest.data() + 1, rest.data() + 3, byte, 16).ptr == rest.data() + 3) {
    rest.remove_prefix(3);
    return static_cast<char>(byte);
  }
  const char letter = rest[0];
  rest.remove_prefix(1);
  const std::size_t named = std::string_view{"nrtba"}.find(letter);
  return named == std::string_view::npos ? letter : std::string_view{"\n\r\t\b\a"}[named];
}

/// Takes the text after an opening `mark`, through the closing one.
bool take_quoted(std::string_view& rest, char mark, std::string& word) {
  while (!rest.empty()) {
    const char next = rest[0];
    rest.remove_prefix(1);
    if (next == mark) return starts_with_separator(rest);
    const bool escapes = next == '\\' && !rest.empty() && (mark == '"' || rest[0] == mark);
    word += escapes ? take_escaped(rest) : next;
  }
  return false;
}

}  // namespace

std::string_view take_text_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(1, text.size()));
  return line;
}

std::optional<std::vector<std::string>> split_words(std::string_view line) {
  std::vector<std::string> words;
  while (true) {
    line.remove_prefix(std::min(line.find_first_not_of(word_separators), line.size()));
    if (line.empty()) return words;
    std::string& word = words.emplace_back();
    // Servers skip a form feed or a vertical tab before a word, but do not end the word at one.
    while (!line.empty() && line.substr(0, 1).find_first_of(" \t\r\n") == line.npos) {
      const char next = line[0];
      line.remove_prefix(1);
      if (next != '"' && next != '\'') {
        word += next;
        continue;
      }
      if (!take_quoted(line, next, word)) return std::nullopt;
      break;
    }
  }
}

}  // namespace rdbkit
