#include "aof/log/command_sink.hpp"

#include <charconv>

#include "libcore/base/numbers.hpp"
#include "libcore/base/resp_encoder.hpp"

namespace rdbkit::aof {

void RespWriter::command(Words words) { RespEncoder{*out_}.command(words); }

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
