#pragma once

#include <functional>
#include <list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tools/cli/environment.hpp"

/// Commands and options as data. The parser, --help, the man pages and the shell completions all
/// read the same declarations.
namespace rdbkit::tools {

struct Option {
  enum class Form {
    flag,            ///< --force
    value,           ///< --seed 7, or --seed=7
    optional_value,  ///< --salvage, or --salvage=stop
    positional,
  };
  /// Takes each occurrence's text, which is empty for a bare flag. It refuses a value by throwing
  /// an Error of kind `usage`, to which the parser adds the option's name.
  using Handler = std::function<void(const std::string& text)>;

  Form form = Form::flag;
  /// Such as "--force" or "-o,--output". Empty for a positional.
  std::string names;
  /// Such as "TIME". Shells complete FILE, PATH, SOURCE, OUT and *_FILE as file names.
  std::string value_name;
  std::string help;
  std::string section;
  Handler handler;
  /// What shells offer. The handler decides what is valid.
  std::vector<std::string> suggestions;
  bool is_required = false;
  bool is_repeatable = false;
  /// It takes every word up to the next option.
  bool is_greedy = false;

  Option& required();
  Option& repeatable();
  Option& greedy();
  Option& suggest(std::vector<std::string> words);

  std::vector<std::string> spellings() const;
  /// As help shows it: "-o, --output PATH".
  std::string synopsis() const;
};

struct Example {
  std::string explanation;
  std::string command_line;
};

/// The position of `text` in `words`, ignoring case. Throws a usage Error that lists them.
std::size_t find_word(std::string_view text, const std::vector<std::string>& words);

/// A command or subcommand. Whatever its handlers refer to must outlive parsing.
class Command {
 public:
  Command(std::string name, std::string summary);

  /// Adds a paragraph to the help and the man page.
  Command& describe(std::string paragraph);
  Command& example(std::string explanation, std::string command_line);
  /// Sets the heading under which the next options are listed.
  Command& section(std::string heading);

  Option& flag(std::string names, bool& target, std::string help);
  Option& flag(std::string names, std::string help, std::function<void()> handler);
  Option& option(std::string names, std::string value_name, std::string help, Option::Handler);
  Option& optional_value(std::string names, std::string value_name, std::string help,
                         Option::Handler);
  Option& positional(std::string value_name, std::string help, Option::Handler);

  /// An option that stores `parse(text)`, such as parse_size() of cli/quantities.hpp.
  template <class Target, class Parse>
  Option& value(const std::string& names, const std::string& value_name, Target& target,
                Parse parse, const std::string& help) {
    return option(names, value_name, help,
                  [&target, parse](const std::string& text) { target = parse(text); });
  }

  /// An option that stores its text in a string or a path.
  template <class Target>
  Option& text(const std::string& names, const std::string& value_name, Target& target,
               const std::string& help) {
    return option(names, value_name, help, [&target](const std::string& given) { target = given; });
  }

  /// An option that takes one of `words`, and gives its position to `store`.
  Option& one_of(std::string names, const std::vector<std::string>& words, std::string help,
                 std::function<void(std::size_t)> store);

  /// The same for `words` that are in the order of Enum's values.
  template <class Enum, class Target>
  Option& choice(const std::string& names, Target& target, const std::vector<std::string>& words,
                 const std::string& help) {
    return one_of(names, words, help,
                  [&target](std::size_t index) { target = static_cast<Enum>(index); });
  }

  /// The first subcommand is the default. A command that has any takes no options of its own.
  Command& subcommand(std::string name, std::string summary);

  const std::string& name() const { return name_; }
  /// With the parent's: "rdb-inspect keys".
  const std::string& full_name() const { return full_name_; }
  const std::string& summary() const { return summary_; }
  const std::vector<std::string>& paragraphs() const { return paragraphs_; }
  const std::vector<Example>& examples() const { return examples_; }
  const std::list<Option>& options() const { return options_; }
  const std::list<Command>& subcommands() const { return subcommands_; }

 private:
  Option& add(Option::Form form, std::string names, std::string value_name, std::string help,
              Option::Handler handler);

  std::string name_;
  std::string full_name_;
  std::string summary_;
  std::string section_ = "Options";
  std::vector<std::string> paragraphs_;
  std::vector<Example> examples_;
  std::list<Option> options_;
  std::list<Command> subcommands_;
};

/// Calls the handlers of the options given, in the order of their declaration, and returns the
/// command or subcommand to run. Returns null after answering --help, --version or
/// --generate man|bash|zsh. Throws Error of kind `usage`.
const Command* parse_command_line(const Command& root, std::span<const std::string> arguments,
                                  Environment& environment);

}  // namespace rdbkit::tools
