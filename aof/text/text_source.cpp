#include "aof/text/text_source.hpp"

#include <utility>

#include "aof/text/command_lines.hpp"
#include "aof/text/json_lines.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/commands/command.hpp"

namespace rdbkit::aof {
namespace {

RemarkHandler warnings_to(const Diagnostics& diagnostics) {
  return [diagnostics](const Error& remark) { diagnostics.warn(remark.message()); };
}

class LinesAsRecords final : public CommandLineListener {
 public:
  LinesAsRecords(const LogPart& part, std::uint64_t databases, LogListener& listener)
      : position_{.part = &part}, databases_(databases), listener_(&listener) {
    listener.begin_part(part);
  }

 private:
  std::optional<Error> take(const CommandLine& line) override {
    const Record& record = line.record;
    if (record.command != nullptr && record.command->name == "select" && record.words.size() == 2) {
      const std::uint64_t db = parse_unsigned(record.words[1]).value_or(databases_);
      if (db < databases_) position_.db = static_cast<std::uint32_t>(db);
    }
    for (std::uint64_t left = line.times; left != 0; --left) listener_->record(record, position_);
    return std::nullopt;
  }
  void gap() override { listener_->gap(); }

  LogPosition position_;
  std::uint64_t databases_;
  LogListener* listener_;
};

}  // namespace

std::unique_ptr<KeySource> open_text(SourceFiles source, const OpenOptions& options,
                                     RemarkHandler on_remark) {
  if (!on_remark) on_remark = warnings_to(options.diagnostics);
  if (source.kind == SourceFiles::Kind::command_lines) {
    return std::make_unique<CommandLines>(std::move(source.files), options, std::move(on_remark));
  }
  return std::make_unique<JsonLines>(std::move(source.files.parts.front().file), options,
                                     std::move(on_remark));
}

WalkReport walk_command_lines(LogFiles& files, const OpenOptions& options, LogListener& listener) {
  const LogPart& part = files.parts.front();
  SourceInfo info = describe_text(SourceKind::command_lines, *part.file, options);
  TextFile text{*part.file, options.salvage, warnings_to(options.diagnostics), info};
  LinesAsRecords records{part, databases_of_writer(options.config), listener};
  const CommandTally tally = read_command_lines(text, files, options, records);
  text.finish();
  return {.commands = tally.taken,
          .commands_left_out = tally.left_out,
          .bytes = info.plain_size,
          .lost = std::move(info.lost)};
}

}  // namespace rdbkit::aof
