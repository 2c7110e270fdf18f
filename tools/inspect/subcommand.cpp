#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {

ExitStatus status_after(const Reading& reading, const Invocation& invocation) {
  if (reading.has_doubtful_shards && invocation.shared().source.needs_all_slots)
    return ExitStatus::finding;
  return reading.was_salvaged() ? ExitStatus::salvaged : ExitStatus::done;
}

void declare_format_option(Command& command, FormatChoice& format, OfferRdbtools offer) {
  static constexpr std::array<FormatChoice, 5> formats{
      {{},
       {RowFormat::csv},
       {RowFormat::json},
       {RowFormat::jsonl},
       {.rows = RowFormat::csv, .rdbtools = true}}};
  std::vector<std::string> words{"table", "csv", "json", "jsonl"};
  std::string help = "How to print the result. Default: table.";
  if (offer == OfferRdbtools::yes) {
    words.emplace_back("rdbtools");
    help += " rdbtools is the CSV of redis-rdb-tools.";
  }
  command.one_of("--format", words, help,
                 [&format](std::size_t index) { format = formats.at(index); });
}

}  // namespace rdbkit::tools
