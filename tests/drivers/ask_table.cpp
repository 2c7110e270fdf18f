// Answers questions about what a server accepts, one for each line of standard input.
//
//   ask-table SERVER
//
//   command WORD...  prints yes, or what the server lacks: command, subcommand or option
//   keys WORD...     prints the type that the command is for, or any, and the keys: list,a,b
//   setting NAME     prints yes, no, or unused for a setting that means nothing to rdbkit

#include <array>
#include <iostream>
#include <iterator>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/profile/accepted_commands.hpp"
#include "libcore/profile/accepted_settings.hpp"
#include "libcore/profile/command_facts.hpp"
#include "libcore/profile/setting_table.hpp"

namespace {

std::string type_and_keys(rdbkit::CommandWords words) {
  const rdbkit::CommandFacts* facts = rdbkit::find_command_facts(words[0]);
  if (facts == nullptr) return "unknown";
  std::string list{facts->type ? rdbkit::name_of(*facts->type) : "any"};
  for (const std::string_view key : rdbkit::keys_in(words, facts->keys))
    list.append(",").append(key);
  return list;
}

std::string answer(const rdbkit::Server& server, const std::vector<std::string>& question) {
  if (question.at(0) == "setting") {
    const std::string name = rdbkit::current_setting_name(question.at(1));
    if (!rdbkit::is_known_setting(name)) return "unused";
    return rdbkit::has_setting(server, name) ? "yes" : "no";
  }
  const std::vector<std::string_view> words(question.begin() + 1, question.end());
  if (question.at(0) == "keys") return type_and_keys(words);
  constexpr std::array lacks{"yes", "command", "subcommand", "option"};
  return lacks.at(static_cast<std::size_t>(rdbkit::judge_command(server, words).lack));
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) return 2;
  const rdbkit::Server server = rdbkit::parse_server(argv[1]);
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream words{line};
    std::cout << answer(server, {std::istream_iterator<std::string>{words}, {}}) << '\n';
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
