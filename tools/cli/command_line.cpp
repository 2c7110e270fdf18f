#include "tools/cli/command_line.hpp"

#include <fmt/format.h>

#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::tools {

Option& Option::required() {
  is_required = true;
  return *this;
}

Option& Option::greedy() {
  is_greedy = true;
  return repeatable();
}

Option& Option::repeatable() {
  is_repeatable = true;
  return *this;
}

Option& Option::suggest(std::vector<std::string> words) {
  suggestions = std::move(words);
  return *this;
}

std::vector<std::string> Option::spellings() const {
  if (names.empty()) return {};
  const std::size_t comma = names.find(',');
  if (comma == std::string::npos) return {names};
  return {names.substr(0, comma), names.substr(comma + 1)};
}

std::string Option::synopsis() const {
  std::string spelled = fmt::format("{}", fmt::join(spellings(), ", "));
  switch (form) {
    case Form::flag: return spelled;
    case Form::value: return spelled + " " + value_name;
    case Form::optional_value: return spelled + "[=" + value_name + "]";
    case Form::positional: break;
  }
  return is_repeatable ? value_name + "..." : value_name;
}

std::size_t find_word(std::string_view text, const std::vector<std::string>& words) {
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (equals_ignoring_case(text, words[i])) return i;
  }
  throw Error(ErrorKind::usage,
              fmt::format("{} is not one of {}", quote(text), fmt::join(words, ", ")));
}

Command::Command(std::string name, std::string summary)
    : name_(std::move(name)), full_name_(name_), summary_(std::move(summary)) {}

Command& Command::describe(std::string paragraph) {
  paragraphs_.push_back(std::move(paragraph));
  return *this;
}

Command& Command::example(std::string explanation, std::string command_line) {
  examples_.push_back({std::move(explanation), std::move(command_line)});
  return *this;
}

Command& Command::section(std::string heading) {
  section_ = std::move(heading);
  return *this;
}

Option& Command::add(Option::Form form, std::string names, std::string value_name, std::string help,
                     Option::Handler handler) {
  return options_.emplace_back(Option{form, std::move(names), std::move(value_name),
                                      std::move(help), section_, std::move(handler)});
}

Option& Command::flag(std::string names, bool& target, std::string help) {
  return flag(std::move(names), std::move(help), [&target] { target = true; });
}

Option& Command::flag(std::string names, std::string help, std::function<void()> handler) {
  return add(Option::Form::flag, std::move(names), "", std::move(help),
             [raise = std::move(handler)](const std::string& text) {
               if (!text.empty()) throw Error(ErrorKind::usage, "takes no value");
               raise();
             });
}

Option& Command::option(std::string names, std::string value_name, std::string help,
                        Option::Handler handler) {
  return add(Option::Form::value, std::move(names), std::move(value_name), std::move(help),
             std::move(handler));
}

Option& Command::optional_value(std::string names, std::string value_name, std::string help,
                                Option::Handler handler) {
  return add(Option::Form::optional_value, std::move(names), std::move(value_name), std::move(help),
             std::move(handler));
}

Option& Command::positional(std::string value_name, std::string help, Option::Handler handler) {
  Option& added =
      add(Option::Form::positional, "", std::move(value_name), std::move(help), std::move(handler));
  added.section = "Arguments";
  return added.required();
}

Option& Command::one_of(std::string names, const std::vector<std::string>& words, std::string help,
                        std::function<void(std::size_t)> store) {
  const auto handler = [words, keep = std::move(store)](const std::string& given) {
    keep(find_word(given, words));
  };
  return option(std::move(names), fmt::format("{}", fmt::join(words, "|")), std::move(help),
                handler)
      .suggest(words);
}

Command& Command::subcommand(std::string name, std::string summary) {
  Command& added = subcommands_.emplace_back(std::move(name), std::move(summary));
  added.full_name_ = full_name_ + " " + added.name_;
  return added;
}

}  // namespace rdbkit::tools
