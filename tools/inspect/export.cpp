#include <string>

#include "libcore/base/readable.hpp"
#include "rdbkit/export.hpp"
#include "tools/inspect/reading_text.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

/// Passes JSON Lines on as they are, or makes one array of them.
class ExportDocument {
 public:
  ExportDocument(std::ostream& out, RowFormat format)
      : document_(out, format, {}), format_(format) {}

  void write(std::string_view piece) {
    if (format_ == RowFormat::jsonl) return document_.write(piece);
    // JSON escapes the line breaks in strings, so each one that is left ends an object.
    rows_.clear();
    while (!piece.empty()) {
      if (is_at_line_start_) rows_ += ",\n";
      const std::size_t end = piece.find('\n');
      rows_ += piece.substr(0, end);
      is_at_line_start_ = end != std::string_view::npos;
      piece.remove_prefix(is_at_line_start_ ? end + 1 : piece.size());
    }
    document_.write(rows_);
  }

  void finish() { document_.finish(); }

 private:
  RowDocument document_;
  RowFormat format_;
  std::string rows_;
  bool is_at_line_start_ = true;
};

class ExportSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "Each key is one JSON object, written while the file is read, so trust the output only "
            "if the exit status is 0. In its strings, \\xHH stands for one byte, unless "
            "--key-format is utf8. Every command reads the output as a source.")
        .example("Export everything", "rdb-inspect export dump.rdb > keys.jsonl")
        .example("Look at one value", "rdb-inspect export dump.rdb --match user:42 | jq .value")
        .example("Get a stored JSON text back",
                 "rdb-inspect export dump.rdb --match doc:1 --key-format utf8 | jq -r .value");
    command.one_of("--format", {"jsonl", "json"},
                   "One object on each line, or one array of them. Default: jsonl.",
                   [this](std::size_t index) { is_array_ = index == 1; });
    command.flag("--functions", options_.with_functions,
                 "Also write each function library, as an object without a key.");
  }

  ExitStatus run(Invocation& invocation) override {
    if (invocation.environment().out_columns != 0) invocation.console().end_progress();
    ExportOptions options = with_shared_options(options_, invocation);
    options.key_format = invocation.shared().key_format;
    ExportDocument document{invocation.environment().out,
                            is_array_ ? RowFormat::json : RowFormat::jsonl};
    const ExportResult result = export_keys(
        invocation.shared().sources, [&document](std::string_view piece) { document.write(piece); },
        options, invocation.context());
    document.finish();
    invocation.environment().out.flush();
    invocation.console().note(counted(result.keys, "key") + " of " +
                              describe_reading(result.reading));
    return status_after(result.reading, invocation);
  }

 private:
  ExportOptions options_;
  bool is_array_ = false;
};

}  // namespace

std::unique_ptr<Subcommand> make_export_subcommand() {
  return std::make_unique<ExportSubcommand>();
}

}  // namespace rdbkit::tools
