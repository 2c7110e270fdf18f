#include "rdbkit/config.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <system_error>
#include <utility>

#include "libcore/base/glob.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/words.hpp"
#include "libcore/io/input_file.hpp"
#include "libcore/profile/config_reply.hpp"
#include "libcore/profile/setting_table.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

namespace fs = std::filesystem;

/// Bounds the work that files which include each other many times over can cause.
constexpr std::size_t max_included_files = 1000;

/// Never quotes the line, which may hold a password.
std::vector<std::string> config_words(std::string_view line) {
  auto words = split_words(line);
  if (!words) throw Error{ErrorKind::usage, "a quote is left open, or no space follows its end"};
  return *std::move(words);
}

void check_entry(const Config::Entry& entry) {
  Settings scratch;
  apply_setting(entry, scratch);
}

/// The files that an `include` line names, in the order in which a server reads them.
std::vector<fs::path> included_files(const fs::path& pattern) {
  const std::string name = pattern.filename().string();
  if (name.find_first_of("*?[") == std::string::npos) return {pattern};
  std::vector<fs::path> matches;
  std::error_code ignored;  // To a server, a pattern that matches nothing is no error.
  const fs::path folder = pattern.has_parent_path() ? pattern.parent_path() : ".";
  for (const fs::directory_entry& entry : fs::directory_iterator{folder, ignored}) {
    const std::string found = entry.path().filename().string();
    if (!found.starts_with('.') && glob_matches(name, found)) matches.push_back(entry.path());
  }
  std::sort(matches.begin(), matches.end());
  return matches;
}

class ConfigReader {
 public:
  void read_file(const fs::path& path) {
    const std::string text = read_text_file(path);
    if (open_files_.empty() && text.find_first_not_of(" \t\r\n") == std::string::npos) {
      warnings_.push_back(printable(path.string()) + " is empty, so every setting has its default");
    }
    open_files_.push_back(path);
    try {
      read_text(text);
    } catch (Error& error) {
      error.in_file(path.string());
      throw;
    }
    open_files_.pop_back();
  }

  void read_text(std::string_view text) {
    if (const auto reply = parse_config_reply(text)) {
      for (const ReportedSetting& setting : *reply) {
        if (is_known_setting(setting.name))
          in_line(setting.line, [&] { add({setting.name, {setting.value}}); });
      }
      return;
    }
    for (std::size_t number = 1; !text.empty(); ++number) {
      in_line(number, [&] { read_line(take_text_line(text), number); });
    }
  }

  std::vector<Config::Entry> take_entries() { return std::move(entries_); }
  std::vector<std::string> take_warnings() { return std::move(warnings_); }

 private:
  template <class Step>
  static void in_line(std::size_t number, Step step) {
    try {
      step();
    } catch (const Error& error) {
      if (!error.file().empty()) throw;
      throw Error{error.kind(), fmt::format("line {}: {}", number, error.cause())}.with_advice(
          error.advice_message());
    }
  }

  void add(Config::Entry entry) {
    check_entry(entry);
    entries_.push_back(std::move(entry));
  }

  void read_line(std::string_view line, std::size_t number) {
    const std::size_t start = line.find_first_not_of(" \t");
    if (start == std::string_view::npos || line[start] == '#') return;
    const std::vector<std::string> words = config_words(line);
    if (words.empty()) return;
    Config::Entry entry{current_setting_name(words[0]), {words.begin() + 1, words.end()}};
    if (entry.name == "include") {
      include(entry.arguments);
    } else if (is_known_setting(entry.name)) {
      add(std::move(entry));
    } else if (!could_name_a_setting(entry.name)) {
      throw Error{ErrorKind::usage, "the line does not start with the name of a setting"}
          .with_advice("write each line as redis.conf does: a name, a space and a value");
    } else if (std::ranges::count_if(entry.arguments, is_known_setting) > 2) {
      throw Error{ErrorKind::usage, "the line holds several settings"}.with_advice(
          "give each a line of its own");
    } else if (const std::string_view meant = misspelt_setting(entry.name); !meant.empty()) {
      const std::string file =
          open_files_.empty() ? "" : printable(open_files_.back().string()) + ": ";
      warnings_.push_back(fmt::format("{}line {}: {} is ignored; did you mean {}?", file, number,
                                      quote(words[0]), meant));
    }
  }

  void include(const std::vector<std::string>& arguments) {
    if (open_files_.empty()) throw Error{ErrorKind::usage, "only a file can include another"};
    if (arguments.size() != 1) throw Error{ErrorKind::usage, "include takes one path"};
    for (const fs::path& path : included_files(open_files_.back().parent_path() / arguments[0])) {
      check_can_include(path);
      read_file(path);
    }
  }

  void check_can_include(const fs::path& path) {
    std::error_code failure;
    if (!fs::exists(path, failure) && !failure) {
      throw Error{ErrorKind::system,
                  fmt::format("the included file {} does not exist", printable(path.string()))};
    }
    for (const fs::path& open : open_files_) {
      if (fs::equivalent(open, path, failure)) {
        throw Error{ErrorKind::usage, printable(path.string()) + " includes itself"};
      }
    }
    if (++included_count_ > max_included_files) {
      throw Error{ErrorKind::usage, fmt::format("more than {} includes", max_included_files)};
    }
  }

  std::vector<Config::Entry> entries_;
  std::vector<std::string> warnings_;
  std::vector<fs::path> open_files_;
  std::size_t included_count_ = 0;
};

}  // namespace

Config Config::from_file(const std::filesystem::path& path) {
  ConfigReader reader;
  reader.read_file(path);
  Config config;
  config.entries_ = reader.take_entries();
  config.warnings_ = reader.take_warnings();
  return config;
}

Config Config::from_text(std::string_view text) {
  ConfigReader reader;
  reader.read_text(text);
  Config config;
  config.entries_ = reader.take_entries();
  config.warnings_ = reader.take_warnings();
  return config;
}

Config& Config::set(std::string_view name, std::string_view value) {
  Entry entry{current_setting_name(name), {std::string{value}}};
  if (!is_known_setting(entry.name)) {
    const std::string_view similar = similar_setting(entry.name);
    throw Error{ErrorKind::usage, quote(name) + " is not a setting that rdbkit uses"}.with_advice(
        similar.empty() ? "docs/configuration.md lists those that it does"
                        : fmt::format("did you mean {}?", similar));
  }
  if (takes_several_arguments(entry.name)) entry.arguments = config_words(value);
  check_entry(entry);
  if (!takes_several_arguments(entry.name)) {
    std::erase_if(entries_, [&entry](const Entry& earlier) { return earlier.name == entry.name; });
  }
  entries_.push_back(std::move(entry));
  return *this;
}

std::optional<std::string> Config::get(std::string_view name) const {
  const std::string current = current_setting_name(name);
  const auto last = std::find_if(entries_.rbegin(), entries_.rend(),
                                 [&current](const Entry& entry) { return entry.name == current; });
  if (last == entries_.rend()) return std::nullopt;
  std::string value = last->arguments[0];
  for (std::size_t i = 1; i < last->arguments.size(); ++i) value += ' ' + last->arguments[i];
  return value;
}

}  // namespace rdbkit
