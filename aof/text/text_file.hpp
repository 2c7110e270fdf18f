#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "aof/source/open_options.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/io/input_file.hpp"

namespace rdbkit::aof {

/// Hears of something doubtful in a text, which does not stop the reading.
using RemarkHandler = std::function<void(const Error& remark)>;

/// Reads text and counts its lines.
class TextCursor {
 public:
  struct Place {
    std::uint64_t offset = 0;
    std::uint64_t line = 1;

    /// `error`, with this place added.
    Error locate(const Error& error) const;
  };

  explicit TextCursor(ByteReader& input) : input_(&input) {}

  ByteReader& input() const { return *input_; }
  Place place() const { return {input_->offset(), line_start_.line}; }
  std::uint64_t column() const { return input_->offset() - line_start_.offset; }
  bool is_at_line_start() const { return column() == 0; }

  /// The input must not be at its end.
  void skip_byte() {
    if (input_->take_byte() == '\n') line_start_ = {input_->offset(), line_start_.line + 1};
  }
  /// Skips white space, and the byte-order marks that joined files may have on any line.
  void skip_space();
  /// Moves past the next line feed, or to the end.
  void skip_line();

 private:
  ByteReader* input_;
  Place line_start_;
};

/// One pass over a text source: what both kinds do about damage, remarks and the file's end.
class TextFile {
 public:
  /// `file` and `info` must outlive it. What the pass finds out goes into `info`.
  TextFile(InputFile& file, SalvageMode salvage, RemarkHandler on_remark, SourceInfo& info);

  TextCursor& cursor() { return cursor_; }

  /// Passes on the first hundred remarks, and counts the rest.
  void remark(const TextCursor::Place& place, const Error& remark);
  /// Throws `error`, which has been located, unless a salvage may go on without the bytes from
  /// `begin`. In that case `skip` moves the cursor past the damage.
  void lose(std::uint64_t begin, Error error, const std::function<void()>& skip);
  /// Whether a salvage has given up the rest of the text.
  bool has_stopped() const { return salvage_ == SalvageMode::stop && !info_->lost.empty(); }
  /// Call at the end of the text.
  void finish();

 private:
  InputFile* file_;
  TextCursor cursor_;
  SalvageMode salvage_;
  RemarkHandler on_remark_;
  SourceInfo* info_;
  std::uint64_t remarks_ = 0;
};

/// What is known of a text before it is read.
SourceInfo describe_text(SourceKind kind, const InputFile& file, const OpenOptions& options);

/// Leaves only the servers that `suits` in the text's possible writers.
void narrow_writers(SourceInfo& text, const std::function<bool(const Server&)>& suits);

}  // namespace rdbkit::aof
