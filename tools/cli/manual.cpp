#include "tools/cli/manual.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "libcore/base/text.hpp"
#include "libcore/base/text_layout.hpp"

namespace rdbkit::tools {
namespace {

struct ManualEntry {
  std::string term;
  std::string meaning;
};

struct ManualSection {
  std::string heading;
  std::vector<ManualEntry> entries;
};

constexpr std::array exit_status_meanings{
    "Done.",
    "A finding that was asked for, such as a big key under --fail or a difference.",
    "Wrong usage.",
    "The input is damaged, unsupported or past a limit, or the target cannot hold it.",
    "The system failed: a missing file, no permission, a full disk, a connection or server error.",
    "--salvage gave a result, but met damage.",
};

std::string usage_after_name(const Command& command) {
  if (!command.subcommands().empty()) {
    return "[SUBCOMMAND] " + usage_after_name(command.subcommands().front());
  }
  std::string usage;
  for (const Option& option : command.options()) {
    if (option.form == Option::Form::positional) usage += option.synopsis() + " ";
  }
  for (const Option& option : command.options()) {
    if (option.form == Option::Form::positional || !option.is_required) continue;
    usage += option.spellings().front() + " " + option.value_name + " ";
  }
  return usage + "[OPTION]...";
}

/// The options that `wanted` accepts, grouped under their headings.
template <class Predicate>
std::vector<ManualSection> option_sections(const Command& command, Predicate wanted) {
  std::vector<ManualSection> sections{{"Arguments", {}}};
  for (const Option& option : command.options()) {
    if (!wanted(option)) continue;
    auto section = std::ranges::find(sections, option.section, &ManualSection::heading);
    if (section == sections.end()) section = sections.insert(section, {option.section, {}});
    section->entries.push_back({option.synopsis(), option.help});
  }
  std::erase_if(sections, [](const ManualSection& section) { return section.entries.empty(); });
  return sections;
}

/// Whether the default subcommand has the same option, so that one description serves.
bool is_common_option(const Command& parent, const Option& option) {
  return std::ranges::any_of(parent.subcommands().front().options(), [&](const Option& other) {
    return other.synopsis() == option.synopsis() && other.help == option.help;
  });
}

std::vector<ManualSection> manual_sections(const Command& command) {
  const bool is_parent = !command.subcommands().empty();
  auto sections = option_sections(is_parent ? command.subcommands().front() : command,
                                  [](const Option&) { return true; });
  sections.push_back(
      {"Help", {{"-h, --help", "Show the help."}, {"--version", "Show the version."}}});
  return sections;
}

void append_help_section(std::string& out, const ManualSection& section, std::size_t indent,
                         std::size_t width) {
  out += "\n" + section.heading + ":\n";
  for (const ManualEntry& entry : section.entries) {
    std::string lead = "  " + entry.term;
    if (lead.size() + 2 > indent) out += std::exchange(lead, "") + "\n";
    lead.resize(indent, ' ');
    out += wrap_text(entry.meaning, width, lead);
  }
}

std::string roff(std::string_view text) {
  std::string out = text.starts_with('.') ? "\\&" : "";
  for (const char c : text) {
    switch (c) {
      case '\\': out += "\\e"; break;
      case '-': out += "\\-"; break;
      case '\'': out += "\\(aq"; break;
      default: out += c;
    }
  }
  return out;
}

void append_man_entries(std::string& out, const ManualSection& section) {
  for (const ManualEntry& entry : section.entries) {
    out += fmt::format(".TP\n\\fB{}\\fR\n{}\n", roff(entry.term), roff(entry.meaning));
  }
}

void append_man_paragraphs(std::string& out, const Command& command) {
  out += roff(command.summary()) + "\n";
  for (const std::string& paragraph : command.paragraphs()) out += ".PP\n" + roff(paragraph) + "\n";
}

void append_man_examples(std::string& out, const Command& command) {
  for (const Example& example : command.examples()) {
    out += fmt::format(".PP\n{}:\n.IP\n.EX\n{}\n.EE\n", roff(example.explanation),
                       roff(example.command_line));
  }
}

void append_man_subcommand(std::string& out, const Command& parent, const Command& command) {
  out += fmt::format(".SS \"{} {}\"\n", roff(command.name()), usage_after_name(command));
  append_man_paragraphs(out, command);
  const auto is_own = [&](const Option& option) { return !is_common_option(parent, option); };
  for (const ManualSection& own : option_sections(command, is_own)) append_man_entries(out, own);
  append_man_examples(out, command);
}

}  // namespace

std::string help_text(const Command& command, unsigned columns) {
  const std::size_t width = columns == 0 ? 100 : std::clamp(columns, 60U, 110U);
  std::string out = fmt::format("Usage: {} {}\n\n", command.full_name(), usage_after_name(command));
  out += wrap_text(command.summary(), width);
  for (const std::string& paragraph : command.paragraphs()) {
    out += "\n" + wrap_text(paragraph, width);
  }
  if (!command.subcommands().empty()) {
    ManualSection listed{"Subcommands (each has its own --help)", {}};
    for (const Command& sub : command.subcommands()) {
      listed.entries.push_back({sub.name(), sub.summary()});
    }
    append_help_section(out, listed, 12, width);
  }
  for (const ManualSection& section : manual_sections(command)) {
    append_help_section(out, section, 28, width);
  }
  if (!command.examples().empty()) out += "\nExamples:\n";
  for (const Example& example : command.examples()) {
    out += fmt::format("  # {}\n  {}\n", example.explanation, example.command_line);
  }
  return out;
}

std::string man_page(const Command& command) {
  std::string out = fmt::format(
      ".TH {} 1 \"\" \"rdbkit " RDBKIT_VERSION
      "\" \"User Commands\"\n.SH NAME\n{} \\- {}\n.SH SYNOPSIS\n.B {}\n{}\n.SH DESCRIPTION\n",
      roff(to_upper(command.name())), roff(command.name()), roff(command.summary()),
      roff(command.name()), roff(usage_after_name(command)));
  append_man_paragraphs(out, command);
  if (!command.subcommands().empty()) out += ".SH SUBCOMMANDS\n";
  for (const Command& sub : command.subcommands()) append_man_subcommand(out, command, sub);
  out += ".SH OPTIONS\n";
  for (const ManualSection& section : manual_sections(command)) {
    out += ".SS \"" + roff(section.heading) + "\"\n";
    append_man_entries(out, section);
  }
  out += ".SH \"EXIT STATUS\"\n";
  for (std::size_t status = 0; status < exit_status_meanings.size(); ++status) {
    out += fmt::format(".TP\n.B {}\n{}\n", status, roff(exit_status_meanings.at(status)));
  }
  out += ".SH EXAMPLES\n";
  append_man_examples(out, command);
  return out + ".SH \"SEE ALSO\"\n" +
         roff("rdb-inspect(1), rdb-convert(1), aof-rewrite(1), cache-restore(1)") + "\n";
}

}  // namespace rdbkit::tools
