#include "aof/text/command_reader.hpp"

#include <algorithm>
#include <utility>

#include "libcore/base/limits.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/words.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit::aof {
namespace {

/// How much text the counts before commands may stand for, in the whole file. Without a limit, one
/// short line could run for ever.
constexpr std::uint64_t most_repeated_bytes = mib;

/// redis-cli ends a line only at a line feed, and would run all that follows as arguments.
bool ends_lines_with_cr(std::string_view line) {
  const std::size_t first = line.find('\r');
  return first != line.npos && line.find_first_not_of(" \t\r", first) != line.npos &&
         (line.starts_with('#') || split_words(line.substr(0, first)));
}

class CommandReader {
 public:
  CommandReader(TextFile& text, const LogFiles& files, const OpenOptions& options,
                CommandLineListener& listener)
      : text_(&text),
        cursor_(&text.cursor()),
        listener_(&listener),
        names_(resolve_settings(options.config, newest_redis()).renamed_commands),
        cuts_(options.cuts, files, names_, options.diagnostics) {
    cuts_.begin_part(files.parts.front());
  }

  CommandTally run() {
    while (cursor_->skip_space(), cuts_.wants_more() && !cursor_->input().at_end()) {
      CommandLine line{cursor_->place()};
      std::optional<Error> obstacle = split(line);
      if (!obstacle && is_farewell(line.record)) {
        leave_the_rest(line);
        break;
      }
      if (!obstacle) obstacle = pass_on(line);
      if (!obstacle) {
        cursor_->skip_line();
        continue;
      }
      text_->lose(line.place.offset, line.place.locate(*obstacle),
                  [this] { cursor_->skip_line(); });
      listener_->gap();
    }
    cuts_.reach_end_of_part(cursor_->place().offset);
    cuts_.finish();
    return tally_;
  }

 private:
  /// The text up to the next line feed or zero byte, with that. Consumes nothing.
  std::string_view peek_line() const {
    ByteReader& input = cursor_->input();
    for (std::size_t seen = 0; seen <= limits::element_bytes;) {
      const std::string_view window = input.peek(seen + 1);
      const std::string_view line =
          window.substr(0, std::min(window.find('\n', seen), window.size()) + 1);
      if (const std::size_t zero = line.find('\0', seen); zero != line.npos)
        return line.substr(0, zero + 1);
      if (line.ends_with('\n') || window.size() == seen) return line;
      seen = window.size();
    }
    throw cursor_->place()
        .locate({ErrorKind::limit, "the line is longer than 4 GiB"})
        .in_file(input.name());
  }

  /// Fills in `line`, or returns why that cannot be done.
  std::optional<Error> split(CommandLine& line) {
    std::string_view text = peek_line();
    line.record = {.bytes = text, .offset = line.place.offset};
    if (text.ends_with('\0')) return Error{ErrorKind::damaged, "a zero byte stands in the text"};
    if (text.ends_with('\n')) text.remove_suffix(1);
    if (ends_lines_with_cr(text)) {
      return Error{ErrorKind::damaged, "a carriage return stands without a line feed"}.with_advice(
          R"(if it ends lines, pipe the file through tr '\r' '\n')");
    }
    if (text.starts_with('#')) return std::nullopt;
    std::optional<std::vector<std::string>> words = split_words(text);
    if (!words) {
      return Error{ErrorKind::damaged, "a quote is not closed, or no space follows its end"};
    }
    texts_ = *std::move(words);
    words_.assign(texts_.begin(), texts_.end());
    line.record.words = words_;
    if (const auto times = parse_unsigned(words_[0]); times && words_.size() > 1) {
      if (*times == 0 || *times > (most_repeated_bytes - repeated_bytes_) / text.size()) {
        return Error{ErrorKind::limit,
                     "a count before a command must be above 0, and all such counts may stand for "
                     "at most 1 MiB of text"};
      }
      line.times = *times;
      repeated_bytes_ += *times * text.size();
      line.record.words = line.record.words.subspan(1);
    }
    line.record.command = names_.find(line.record.words[0]);
    return std::nullopt;
  }

  static bool is_farewell(const Record& record) {
    return !record.is_annotation() && (equals_ignoring_case(record.words[0], "quit") ||
                                       equals_ignoring_case(record.words[0], "exit"));
  }

  void leave_the_rest(const CommandLine& farewell) {
    cursor_->skip_line();
    cursor_->skip_space();
    if (cursor_->input().at_end()) return;
    text_->remark(farewell.place, {ErrorKind::unsupported,
                                   "redis-cli stops at this line, so the later ones are left out"});
    while (!cursor_->input().at_end()) cursor_->skip_line();
  }

  std::optional<Error> pass_on(const CommandLine& line) {
    if (line.record.is_annotation()) return listener_->take(line);
    const CutTracker::Verdict verdict = cuts_.judge(line.record);
    if (verdict == CutTracker::Verdict::skip) ++tally_.left_out;
    if (verdict != CutTracker::Verdict::keep) return std::nullopt;
    std::optional<Error> obstacle = listener_->take(line);
    if (!obstacle) ++tally_.taken;
    return obstacle;
  }

  TextFile* text_;
  TextCursor* cursor_;
  CommandLineListener* listener_;
  CommandNames names_;
  CutTracker cuts_;
  CommandTally tally_;
  std::uint64_t repeated_bytes_ = 0;
  std::vector<std::string> texts_;
  std::vector<std::string_view> words_;
};

}  // namespace

CommandTally read_command_lines(TextFile& text, const LogFiles& files, const OpenOptions& options,
                                CommandLineListener& listener) {
  return CommandReader{text, files, options, listener}.run();
}

}  // namespace rdbkit::aof
