#include <fmt/format.h>

#include <algorithm>

#include "tools/cli/manual.hpp"

namespace rdbkit::tools {
namespace {

bool takes_file_name(const Option& option) {
  const std::string& name = option.value_name;
  return name == "PATH" || name == "SOURCE" || name == "OUT" || name.ends_with("FILE") ||
         name.starts_with("FILE.");
}

std::string shell_function_name(const Command& command) {
  std::string name = "_" + command.name();
  std::ranges::replace(name, '-', '_');
  return name;
}

std::string subcommand_names(const Command& command) {
  std::vector<std::string> names;
  for (const Command& sub : command.subcommands()) names.push_back(sub.name());
  return fmt::format("{}", fmt::join(names, " "));
}

/// Sets `words` to the candidates, and `files` if file names are candidates too.
std::string bash_candidates(const Command& command) {
  std::string out = "      case $previous in\n";
  std::string all = "--help --version";
  for (const Option& option : command.options()) {
    for (const std::string& name : option.spellings()) all += " " + name;
    if (option.form != Option::Form::value) continue;
    out += fmt::format("        {}) words='{}' files={} ;;\n", fmt::join(option.spellings(), "|"),
                       fmt::join(option.suggestions, " "), takes_file_name(option) ? "yes" : "no");
  }
  return out + fmt::format("        *) [[ $current == -* ]] && words='{}' ;;\n      esac\n", all);
}

/// The first sentence, safe inside single quotes and zsh's brackets.
std::string zsh_description(std::string_view text) {
  std::string out;
  if (text.ends_with('.')) text.remove_suffix(1);
  for (const char c : text.substr(0, text.find(". "))) {
    if (c == '[' || c == ']' || c == ':' || c == '\\') out += '\\';
    out += c == '\'' ? "'\\''" : std::string(1, c);
  }
  return out;
}

std::string zsh_specification(const Option& option, const std::string& name) {
  const std::string start = (option.is_repeatable ? "*" : "") + name;
  const std::string help = "[" + zsh_description(option.help) + "]";
  if (option.form == Option::Form::flag) return start + help;
  std::string action = takes_file_name(option) ? "_files" : " ";
  if (!option.suggestions.empty()) action = fmt::format("({})", fmt::join(option.suggestions, " "));
  const std::string value = ":" + zsh_description(option.value_name) + ":" + action;
  if (option.form == Option::Form::optional_value) return start + "=-" + help + ":" + value;
  return start + (name.starts_with("--") ? "=" : "+") + help + value;
}

std::string zsh_arguments(const Command& command) {
  std::string out = "_arguments '--help[Show the help]' '--version[Show the version]'";
  for (const Option& option : command.options()) {
    for (const std::string& name : option.spellings()) {
      out += " \\\n    '" + zsh_specification(option, name) + "'";
    }
  }
  return out + " \\\n    '*:source:_files'\n";
}

}  // namespace

std::string bash_completion(const Command& command) {
  std::string out = shell_function_name(command) + R"sh(() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words='' files=yes
)sh";
  if (!command.subcommands().empty()) {
    out += "  ((COMP_CWORD == 1)) && words='" + subcommand_names(command) + "'\n";
  }
  out += "  case ${COMP_WORDS[1]} in\n";
  for (const Command& sub : command.subcommands()) {
    out += "    " + sub.name() + ")\n" + bash_candidates(sub) + "      ;;\n";
  }
  const Command& fallback = command.subcommands().empty() ? command : command.subcommands().front();
  out += "    *)\n" + bash_candidates(fallback) + R"sh(      ;;
  esac
  mapfile -t COMPREPLY < <(
    compgen -W "$words" -- "$current"
    [[ $files == yes ]] && compgen -f -- "$current"
  )
}
)sh";
  return out + fmt::format("complete -o filenames -F {} {}\n", shell_function_name(command),
                           command.name());
}

std::string zsh_completion(const Command& command) {
  std::string out = "#compdef " + command.name() + "\n\n";
  if (command.subcommands().empty()) return out + zsh_arguments(command);
  out += "if ((CURRENT == 2)) && [[ $PREFIX != -* ]]; then\n  local -a subcommands=(\n";
  for (const Command& sub : command.subcommands()) {
    out += fmt::format("    '{}:{}'\n", sub.name(), zsh_description(sub.summary()));
  }
  out += "  )\n  _describe subcommand subcommands\n  _files\n  return\nfi\ncase $words[2] in\n";
  for (const Command& sub : command.subcommands()) {
    out += sub.name() + ")\n  " + zsh_arguments(sub) + "  ;;\n";
  }
  return out + "*)\n  " + zsh_arguments(command.subcommands().front()) + "  ;;\nesac\n";
}

}  // namespace rdbkit::tools
