// The only file that includes CLI11, which is slow to compile.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <filesystem>

#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"
#include "tools/cli/command_line.hpp"
#include "tools/cli/manual.hpp"

namespace rdbkit::tools {
namespace {

using Arguments = std::vector<std::string>;

Error wrong_usage(const Command& command, const std::string& cause) {
  return Error(ErrorKind::usage, cause).with_advice("see " + command.full_name() + " --help");
}

bool is_followed_by_value(const Command& parent, const std::string& argument) {
  for (const Command& command : parent.subcommands()) {
    for (const Option& option : command.options()) {
      const Arguments names = option.spellings();
      if (option.form == Option::Form::value && std::ranges::count(names, argument)) return true;
    }
  }
  return false;
}

bool is_stray_word(const std::string& argument) {
  std::error_code unknown;
  return argument.find_first_not_of("abcdefghijklmnopqrstuvwxyz-,") == std::string::npos &&
         !argument.starts_with('-') && !std::filesystem::exists(argument, unknown);
}

/// Removes the first argument that is no option, if it names a subcommand.
const Command* take_subcommand(const Command& parent, Arguments& arguments) {
  for (std::size_t i = 0; i < arguments.size() && arguments[i] != "--"; ++i) {
    if (arguments[i].size() > 1 && arguments[i][0] == '-') {
      if (is_followed_by_value(parent, arguments[i])) ++i;
      continue;
    }
    const auto named = std::ranges::find(parent.subcommands(), arguments[i], &Command::name);
    if (named == parent.subcommands().end()) {
      const bool source_follows = i + 1 < arguments.size() && !arguments[i + 1].starts_with("--");
      if (!source_follows || !is_stray_word(arguments[i])) return nullptr;
      throw wrong_usage(parent, quote(arguments[i]) + " is neither a subcommand nor a file");
    }
    arguments.erase(arguments.begin() + static_cast<std::ptrdiff_t>(i));
    return &*named;
  }
  return nullptr;
}

/// An unset variable leaves "--exclude=". CLI11 would take the next argument, perhaps a source, for
/// its value, and would read "--lossy=" as allowing every loss.
void refuse_empty_values(const Command& command, const Arguments& arguments) {
  const auto options_end = std::ranges::find(arguments, "--");
  for (const Option& option : command.options()) {
    for (const std::string& name : option.spellings()) {
      if (std::find(arguments.begin(), options_end, name + "=") == options_end) continue;
      throw wrong_usage(command, name + "= has nothing after the =");
    }
  }
}

/// Whether `word` starts with something that the option offers, as "functions,arrays" does.
bool is_value_of(const Option& option, const std::string& word) {
  return std::ranges::count(option.suggestions, word.substr(0, word.find(','))) != 0;
}

/// Such a word would be taken for a source, and reported as a missing file.
void refuse_misplaced_words(const Command& root, const Command& command,
                            const Arguments& arguments) {
  for (std::size_t i = 1; i < arguments.size(); ++i) {
    const std::string& before = arguments[i - 1];
    const std::string& word = arguments[i];
    if (!is_stray_word(word)) continue;
    for (const Option& option : command.options()) {
      if (option.form != Option::Form::optional_value) continue;
      if (std::ranges::count(option.spellings(), before) == 0) continue;
      if (!is_value_of(option, word)) continue;
      throw wrong_usage(command, fmt::format("write {}={}, with the =", before, word));
    }
    if (std::ranges::count(root.subcommands(), word, &Command::name) != 0 &&
        !is_followed_by_value(root, before)) {
      throw wrong_usage(root, "the subcommand " + quote(word) + " goes before the sources");
    }
  }
}

CLI::Option* declare_to_cli11(CLI::App& app, const Option& option) {
  if (option.form == Option::Form::flag || option.form == Option::Form::optional_value) {
    return app.add_flag(option.names)->take_all();
  }
  if (option.form == Option::Form::value)
    return app.add_option(option.names)->take_all()->allow_extra_args(option.is_greedy);
  return app.add_option(option.value_name)->take_all()->allow_extra_args(option.is_repeatable);
}

void deliver_option(const Command& command, const Option& option, const CLI::Option& given) {
  const std::string name = option.names.empty() ? option.value_name : option.spellings().front();
  if (option.is_required && given.empty()) throw wrong_usage(command, name + " is required");
  if (given.count() > 1 && !option.is_repeatable && option.form != Option::Form::flag) {
    throw wrong_usage(command, name + " was given more than once");
  }
  const bool may_be_bare =
      option.form == Option::Form::flag || option.form == Option::Form::optional_value;
  for (const std::string& text : given.results()) {
    try {
      option.handler(may_be_bare && text == "true" ? "" : text);  // CLI11's word for a bare flag
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::usage) throw;
      throw Error(ErrorKind::usage, name + ": " + error.message());
    }
  }
}

std::string generate_manual(const Command& root, const std::string& what) {
  constexpr std::array generators{man_page, bash_completion, zsh_completion};
  return generators.at(find_word(what, {"man", "bash", "zsh"}))(root);
}

}  // namespace

const Command* parse_command_line(const Command& root, std::span<const std::string> arguments,
                                  Environment& environment) {
  Arguments rest(arguments.begin(), arguments.end());
  const Command* named = root.subcommands().empty() ? nullptr : take_subcommand(root, rest);
  const Command& shown = named ? *named : root;
  const Command& command = shown.subcommands().empty() ? shown : shown.subcommands().front();

  refuse_empty_values(command, rest);
  refuse_misplaced_words(root, command, rest);

  CLI::App app;
  app.set_help_flag();
  const CLI::Option* help = app.add_flag("-h,--help");
  const CLI::Option* version = app.add_flag("--version");
  const CLI::Option* generate = app.add_option("--generate");
  std::vector<const CLI::Option*> given;
  for (const Option& option : command.options()) given.push_back(declare_to_cli11(app, option));
  try {
    app.parse(Arguments(rest.rbegin(), rest.rend()));
  } catch (const CLI::ParseError& error) {
    if (help->empty()) throw wrong_usage(shown, printable(error.what()));
  }

  if (!help->empty()) {
    environment.out << help_text(shown, environment.out_columns);
  } else if (!version->empty()) {
    environment.out << root.name() << " (rdbkit) " RDBKIT_VERSION "\n";
  } else if (!generate->empty()) {
    environment.out << generate_manual(root, generate->results().front());
  } else {
    auto next = given.begin();
    for (const Option& option : command.options()) deliver_option(shown, option, **next++);
    return &command;
  }
  return nullptr;
}

}  // namespace rdbkit::tools
