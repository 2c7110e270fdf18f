#include "libcore/profile/config_reply.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/words.hpp"
#include "libcore/profile/setting_table.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

/// A line, a name or a value.
struct ReplyItem {
  std::string text;
  std::size_t line = 0;
};

Error bad_reply(std::size_t line, std::string_view cause) {
  return Error{ErrorKind::usage, fmt::format("line {}: {}", line, cause)}.with_advice(
      "save the output of redis-cli --csv CONFIG GET '*' as it is");
}

/// What a terminal shows around the reply: prompts, the command, its duration, redis-cli's warning
/// about -a. No such line can be a name, and none of the settings that rdbkit uses has such a
/// value.
bool surrounds_a_reply(const ReplyItem& line) {
  const std::string text = to_lower(line.text);
  return text.empty() || text.starts_with('#') || text.starts_with("warning: ") ||
         text.ends_with('>') || text.ends_with('$') || text == "\x1A" ||
         (text.starts_with('(') && text.ends_with("s)")) ||
         (text.find("config get ") != std::string::npos && !text.ends_with('}') &&
          text.size() < 200);
}

std::string without_margins(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return std::string{text.substr(0, text.find_last_not_of(" \t") + 1)};
}

std::vector<ReplyItem> lines_of_reply(std::string_view text) {
  std::vector<ReplyItem> lines;
  for (std::size_t number = 1; !text.empty(); ++number) {
    ReplyItem item{without_margins(take_text_line(text)), number};
    if (!lines.empty() || !surrounds_a_reply(item)) lines.push_back(std::move(item));
  }
  while (!lines.empty() && surrounds_a_reply(lines.back())) lines.pop_back();
  return lines;
}

/// The length of the "12) " or "12# " that starts a line, or 0.
std::size_t item_number_size(std::string_view line) {
  const std::size_t digits = line.find_first_not_of("0123456789");
  const bool is_numbered = digits != 0 && digits != std::string_view::npos &&
                           (line[digits] == ')' || line[digits] == '#');
  return is_numbered ? digits + 1 : 0;
}

bool starts_quoted_reply(std::string_view line) {
  if (item_number_size(line) != 0 || line == "[" || line == "{") return true;
  if (line.starts_with("[\"") || line.starts_with('{')) return true;
  if (!line.starts_with('"')) return false;
  const std::size_t next = line.find_first_not_of(' ', line.find('"', 1) + 1);
  const bool is_long_row = std::ranges::count(line, '"') > 6;
  return is_long_row ||
         (next != std::string_view::npos && (line[next] == ',' || line[next] == ';'));
}

/// --quoted-json leaves a quote inside a value unescaped, so what follows a quote counts too.
std::size_t closing_quote(std::string_view text) {
  for (std::size_t at = 1; at < text.size(); at += text[at] == '\\' ? 2 : 1) {
    if (text[at] != '"') continue;
    if (at + 1 == text.size() || text.find_first_of(" \t,;:]}", at + 1) == at + 1) return at;
  }
  return text.size();
}

/// JSON and redis-cli escape differently, but only in values that mean nothing to rdbkit.
void take_quoted_items(const ReplyItem& line, std::vector<ReplyItem>& items) {
  std::string_view rest = std::string_view{line.text}.substr(item_number_size(line.text));
  while (true) {
    rest.remove_prefix(std::min(rest.find_first_not_of(" \t,;:=>[]{}"), rest.size()));
    if (rest.empty()) return;
    const std::size_t end = closing_quote(rest);
    if (rest[0] == '"' && end < rest.size()) {
      const auto words = split_words(rest.substr(0, end + 1));
      const std::string text = words ? without_margins(words->front()) : "";
      // A spreadsheet adds empty cells, and no name is empty.
      if (!text.empty() || items.size() % 2 != 0) items.push_back({text, line.line});
      rest.remove_prefix(end + 1);
      continue;
    }
    const std::string word = to_lower(rest.substr(0, rest.find_first_of(" \t,]}")));
    if (word != "(nil)" && word != "null") {
      throw bad_reply(line.line, "a name or a value is not within double quotes");
    }
    items.push_back({"", line.line});
    rest.remove_prefix(word.size());
  }
}

bool is_reported_name(const ReplyItem& item) {
  const std::string name = to_lower(item.text);
  return could_name_a_setting(name) && name[0] >= 'a' && name[0] <= 'z';
}

bool names_a_known_setting(const ReplyItem& item) {
  return is_known_setting(current_setting_name(item.text));
}

bool is_error_reply(std::string_view line) {
  constexpr std::array<std::string_view, 6> starts{"(error) ", "ERR ",   "NOAUTH ",
                                                   "NOPERM ",  "ERROR,", "error:\""};
  return std::ranges::any_of(starts, [line](auto start) { return line.starts_with(start); });
}

/// The raw form of a map has a name and its value on each line, as a redis.conf has. But it quotes
/// nothing, so it has names that stand alone, and it is long and has no comments.
std::optional<std::vector<ReportedSetting>> parse_raw_map(const std::vector<ReplyItem>& lines) {
  constexpr std::size_t fewest_settings = 50;
  std::vector<ReportedSetting> settings;
  bool has_empty_value = false;
  bool has_known_value = false;
  for (const auto& [text, line] : lines) {
    const std::size_t space = text.find(' ');
    const ReplyItem name{text.substr(0, space)};
    if (!is_reported_name(name) || name.text == "include") return std::nullopt;
    const std::string value = space == std::string::npos ? "" : text.substr(space + 1);
    const bool is_known = names_a_known_setting(name);
    if (is_known && (value.starts_with('"') || takes_several_arguments(name.text)))
      return std::nullopt;
    has_empty_value |= value.empty();
    has_known_value |= is_known && !value.empty();
    settings.push_back({current_setting_name(name.text), value, line});
  }
  if (settings.size() < fewest_settings || !has_empty_value || !has_known_value)
    return std::nullopt;
  return settings;
}

std::vector<ReportedSetting> pair_up(const std::vector<ReplyItem>& items) {
  std::vector<ReportedSetting> settings;
  for (std::size_t at = 0; at < items.size(); at += 2) {
    const ReplyItem& name = items[at];
    // An empty last value leaves no trace in the raw form.
    const ReplyItem value = at + 1 < items.size() ? items[at + 1] : ReplyItem{"", name.line};
    if (!is_reported_name(name) || names_a_known_setting(value)) {
      throw bad_reply(
          name.line,
          "names and values do not take turns here, as if empty lines had been added or removed");
    }
    settings.push_back({current_setting_name(name.text), value.text, value.line});
  }
  return settings;
}

/// Such a line is of a redis.conf. Taken for a setting's value, it could be quoted in an error.
bool sets_a_secret(const ReplyItem& line) {
  const std::string name = to_lower(line.text.substr(0, line.text.find(' ')));
  return name.size() < line.text.size() &&
         (name == "user" || name.ends_with("pass") || name.ends_with("auth"));
}

}  // namespace

std::optional<std::vector<ReportedSetting>> parse_config_reply(std::string_view text) {
  const std::vector<ReplyItem> lines = lines_of_reply(text);
  if (lines.empty()) return std::nullopt;
  if (is_error_reply(lines[0].text)) {
    throw Error{ErrorKind::usage, "it holds an error, because the server refused CONFIG GET"}
        .with_advice(phrase("give the server's redis.conf, or use {}", Remedy::setting));
  }
  if (auto settings = parse_raw_map(lines)) return settings;
  if (starts_quoted_reply(lines[0].text)) {
    std::vector<ReplyItem> items;
    for (const ReplyItem& line : lines) take_quoted_items(line, items);
    if (std::ranges::none_of(items, names_a_known_setting)) {
      throw bad_reply(lines[0].line,
                      "this is no redis.conf, and names no setting that rdbkit uses");
    }
    if (items.size() % 2 != 0) throw bad_reply(items.back().line, "the last name has no value");
    return pair_up(items);
  }
  // In a redis.conf, none of the known names stands alone on its line.
  const bool is_raw = lines.size() > 1 && is_reported_name(lines[0]) &&
                      std::ranges::any_of(lines, names_a_known_setting);
  if (!is_raw || std::ranges::any_of(lines, sets_a_secret)) return std::nullopt;
  return pair_up(lines);
}

}  // namespace rdbkit
