#include "aof/log/command_sink.hpp"

#include <charconv>

#include "libcore/base/numbers.hpp"

namespace rdbkit::aof {
namespace {

void write_count_line(ByteSink& out, char marker, std::size_t count) {
  NumberBuffer line{marker};
  char* end = std::to_chars(line.data() + 1, line.data() + 1 + max_integer_digits, count).ptr;
  *end++ = '\r';
  *end++ = '\n';
  out.write({line.data(), static_cast<std::size_t>(end - line.data())});
}

}  // namespace

void RespWriter::command(Words words) {
  write_count_line(*out_, '*', words.size());
  for (const std::string_view word : words) {
    write_count_line(*out_, '$', word.size());
    out_->write(word);
    out_->write("\r\n");
  }
}

WordBuffer& WordBuffer::add(std::string_view word) {
  text_.append(word);
  ends_.push_back(text_.size());
  return *this;
}

WordBuffer& WordBuffer::add_number(std::int64_t number) {
  NumberBuffer digits;
  return add(format_integer(number, digits));
}

WordBuffer& WordBuffer::add_unsigned(std::uint64_t number) {
  NumberBuffer digits;
  const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr;
  return add({digits.data(), static_cast<std::size_t>(end - digits.data())});
}

void WordBuffer::clear() {
  text_.clear();
  ends_.clear();
}

Words WordBuffer::words() {
  views_.clear();
  std::size_t start = 0;
  for (const std::size_t end : ends_) {
    views_.emplace_back(text_.data() + start, end - start);
    start = end;
  }
  return views_;
}

}  // namespace rdbkit::aof
