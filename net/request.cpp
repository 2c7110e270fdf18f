#include "net/request.hpp"

#include <charconv>

#include "libcore/base/numbers.hpp"

namespace rdbkit::net {

void Request::clear() {
  constexpr std::size_t kept_capacity = 1 * kib;
  for (std::string* text : {&bytes_, &key}) {
    text->clear();
    if (text->capacity() > kept_capacity) text->shrink_to_fit();
  }
  gap_ = no_gap;
  commands_ = 0;
  db = 0;
  on_reply = nullptr;
  note = 0;
  journey = {};
}

Request& Request::add(std::span<const std::string_view> words) {
  begin_command(words.size());
  for (const std::string_view word : words) add_word(word);
  return *this;
}

Request& Request::begin_command(std::size_t words) {
  ++commands_;
  add_header('*', words);
  return *this;
}

Request& Request::add_word(std::string_view word) {
  add_header('$', word.size());
  bytes_.append(word).append("\r\n");
  return *this;
}

Request& Request::add_number(std::int64_t number) {
  NumberBuffer digits;
  return add_word(format_integer(number, digits));
}

Request& Request::add_streamed_word(std::uint64_t size) {
  add_header('$', size);
  gap_ = bytes_.size();
  bytes_.append("\r\n");
  return *this;
}

void Request::add_header(char kind, std::uint64_t count) {
  NumberBuffer line;
  line[0] = kind;
  char* end = std::to_chars(&line[1], &line[1 + max_integer_digits], count).ptr;
  *end++ = '\r';
  *end++ = '\n';
  bytes_.append(line.data(), static_cast<std::size_t>(end - line.data()));
}

}  // namespace rdbkit::net
