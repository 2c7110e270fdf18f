#include "aof/text/text_file.hpp"

#include <fmt/core.h>

#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/utf16.hpp"
#include "libcore/flow/compression_losses.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::uint64_t remarks_listed = 100;

}  // namespace

Error TextCursor::Place::locate(const Error& error) const {
  Error located{error.kind(), fmt::format("line {}: ", line) + error.cause_message()};
  located.at_offset(offset).with_advice(error.advice_message());
  if (error.key()) located.in_key(*error.key());
  return located;
}

void TextCursor::skip_space() {
  while (!input_->at_end()) {
    const char next = input_->window()[0];
    if (next == ' ' || (next >= '\t' && next <= '\r')) {
      skip_byte();
    } else if (next == utf8_mark[0] && input_->peek(utf8_mark.size()).starts_with(utf8_mark)) {
      input_->skip(utf8_mark.size());
    } else {
      return;
    }
  }
}

void TextCursor::skip_line() {
  while (!input_->at_end()) {
    const std::string_view window = input_->window();
    const std::size_t end = window.find('\n');
    input_->skip(std::min(end, window.size()));
    if (end != window.npos) return skip_byte();
  }
}

TextFile::TextFile(InputFile& file, SalvageMode salvage, RemarkHandler on_remark, SourceInfo& info)
    : file_(&file),
      cursor_(file.reader()),
      salvage_(salvage),
      on_remark_(std::move(on_remark)),
      info_(&info) {
  info.lost.clear();
}

void TextFile::remark(const TextCursor::Place& place, const Error& remark) {
  if (++remarks_ <= remarks_listed) on_remark_(place.locate(remark).in_file(info_->file.name));
}

void TextFile::lose(std::uint64_t begin, Error error, const std::function<void()>& skip) {
  if (salvage_ == SalvageMode::off) {
    throw error.in_file(info_->file.name)
        .with_advice(phrase("mend the line, or leave it out with {}", Remedy::salvage));
  }
  skip();
  ByteReader& input = cursor_.input();
  while (salvage_ == SalvageMode::stop && !input.at_end()) input.skip(input.window().size());
  add_lost_range(info_->lost, {info_->file.name, begin, input.offset(), error.cause()});
}

void TextFile::finish() {
  const auto tell = [this](ErrorKind kind, std::string cause) {
    on_remark_(Error{kind, std::move(cause)}.in_file(info_->file.name));
  };
  info_->plain_size = cursor_.place().offset;
  if (remarks_ > remarks_listed) {
    tell(ErrorKind::limit,
         fmt::format("{} more warnings are not listed", remarks_ - remarks_listed));
  }
  const CompressionReport& compression = file_->compression_report();
  if (salvage_ != SalvageMode::off) {
    const auto losses = compression_losses(*file_, {.is_damaged = !info_->lost.empty()});
    info_->lost.insert(info_->lost.end(), losses.begin(), losses.end());
  } else if (compression.tail && compression.tail->is_zeros) {
    tell(ErrorKind::damaged,
         compression.describe_tail() + "; unless they are padding, later lines are lost");
  } else if (compression.tail) {
    throw cursor_.input().error(ErrorKind::damaged,
                                compression.describe_tail() + ", and may have been more lines");
  }
}

SourceInfo describe_text(SourceKind kind, const InputFile& file, const OpenOptions& options) {
  SourceInfo info{.kind = kind, .file = file.facts()};
  if (const std::optional<Server>& writer = options.written_by) {
    info.aux_fields.emplace_back(writer->family == Family::valkey ? "valkey-ver" : "redis-ver",
                                 writer->release.text());
  }
  return info;
}

void narrow_writers(SourceInfo& text, const std::function<bool(const Server&)>& suits) {
  text.possible_writers.clear();
  for (const Server& server : listed_servers()) {
    if (suits(server)) text.possible_writers.push_back(server.name);
  }
}

}  // namespace rdbkit::aof
