#include "aof/source/text_kind.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <vector>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/utf16.hpp"
#include "libcore/base/words.hpp"
#include "libcore/profile/command_facts.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::size_t text_bytes_judged = 256 * kib;
constexpr std::size_t text_lines_judged = 16;

/// The first lines that are neither blank nor comments, without their indentation.
std::vector<std::string_view> first_lines_of(std::string_view text) {
  if (text.starts_with(utf8_mark)) text.remove_prefix(utf8_mark.size());
  std::vector<std::string_view> lines;
  while (!text.empty() && lines.size() < text_lines_judged) {
    std::string_view line = take_text_line(text);
    line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
    if (!line.empty() && !line.starts_with('#')) lines.push_back(line);
  }
  return lines;
}

/// The first line may be damaged, so the second counts too.
bool are_json_lines(std::span<const std::string_view> lines) {
  const auto opens_a_row = [](std::string_view line) {
    return line.starts_with('{') || line.starts_with("[{");
  };
  const auto names_a_member = [](std::string_view line) {
    constexpr std::array<std::string_view, 5> names{R"("decoded")", R"("database")", R"("type")",
                                                    R"("key")", R"("value")"};
    return std::ranges::any_of(names, [line](auto name) { return line.find(name) != line.npos; });
  };
  return std::ranges::any_of(lines.first(std::min<std::size_t>(2, lines.size())), opens_a_row) &&
         std::ranges::any_of(lines, names_a_member);
}

/// What an export without keys is in the format `json`.
bool are_an_empty_array(std::span<const std::string_view> lines) {
  std::string text;
  for (const std::string_view line : lines) text += line;
  std::erase_if(text, [](char byte) { return byte == ' ' || byte == '\t' || byte == '\r'; });
  return text == "[]";
}

enum class Likeness { none, possible_command, certain_command };

/// Many commands are English words, so only one in capitals and with arguments is certain.
Likeness likeness_of(std::string_view line) {
  const std::size_t quote_at = line.find_first_of("\"'");
  const std::vector<std::string> plain = *split_words(line.substr(0, quote_at));
  const std::size_t name_at = plain.size() > 1 && parse_unsigned(plain[0]) ? 1 : 0;
  if (plain.size() == name_at) return Likeness::none;
  const std::string& name = plain[name_at];
  const std::size_t words = plain.size() - name_at;
  const bool has_quotes = quote_at != line.npos;
  const bool is_in_capitals = name == to_upper(name) && name != to_lower(name);

  const CommandFacts* facts = find_command_facts(name);
  if (facts == nullptr) {
    const bool is_a_modules = is_in_capitals && name.find('.') < name.size() - 1 && words > 1;
    return is_a_modules ? Likeness::possible_command : Likeness::none;
  }
  if (is_in_capitals && (words > 1 || has_quotes)) return Likeness::certain_command;
  const bool fits = has_quotes || fits_arity(facts->arity, words);
  return fits && (is_in_capitals || name == to_lower(name)) ? Likeness::possible_command
                                                            : Likeness::none;
}

bool are_command_lines(std::span<const std::string_view> lines) {
  // A log may start with annotations.
  if (lines.empty() || lines[0].starts_with('*')) return false;
  const auto commands = std::ranges::count_if(
      lines, [](std::string_view line) { return likeness_of(line) != Likeness::none; });
  return likeness_of(lines[0]) == Likeness::certain_command ||
         2 * static_cast<std::size_t>(commands) > lines.size();
}

std::optional<SourceFiles::Kind> kind_of_lines(std::string_view text) {
  const std::vector<std::string_view> lines = first_lines_of(text);
  const auto is_a_records_length = [](std::string_view line) {
    return line.starts_with('$') && parse_unsigned(line.substr(1));
  };
  if (std::ranges::any_of(lines, is_a_records_length)) return std::nullopt;
  if (are_command_lines(lines)) return SourceFiles::Kind::command_lines;
  if (are_json_lines(lines) || are_an_empty_array(lines)) return SourceFiles::Kind::json_lines;
  return std::nullopt;
}

}  // namespace

std::optional<SourceFiles::Kind> kind_of_text(const ByteReader& input) {
  const std::string_view start = input.window().substr(0, text_bytes_judged);
  if (starts_with_utf16_mark(start)) {
    std::string narrow{start.substr(2)};
    std::erase(narrow, '\0');
    if (!kind_of_lines(narrow)) return std::nullopt;
    throw input.error(ErrorKind::damaged, "this text is in UTF-16, as PowerShell's > writes it")
        .with_advice("pipe it through iconv -f UTF-16 -t UTF-8");
  }
  // A dump or a log whose start is damaged may have such lines in its values.
  const std::string_view first_line = start.substr(0, start.find('\n'));
  const bool is_binary = first_line.find('\0') != first_line.npos && !start.starts_with('{');
  if (is_binary || start.starts_with('*') || start.starts_with("#TS:")) return std::nullopt;
  return kind_of_lines(start);
}

}  // namespace rdbkit::aof
