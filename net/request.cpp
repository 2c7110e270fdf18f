#include "net/request.hpp"

#include "libcore/base/numbers.hpp"
#include "libcore/base/resp_encoder.hpp"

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
  ++commands_;
  RespEncoder{bytes_}.command(words);
  return *this;
}

Request& Request::begin_command(std::size_t words) {
  ++commands_;
  RespEncoder{bytes_}.begin_array(words);
  return *this;
}

Request& Request::add_word(std::string_view word) {
  RespEncoder{bytes_}.string(word);
  return *this;
}

Request& Request::add_number(std::int64_t number) {
  NumberBuffer digits;
  return add_word(format_integer(number, digits));
}

Request& Request::add_streamed_word(std::uint64_t size) {
  RespEncoder encoder{bytes_};
  encoder.begin_string(size);
  gap_ = bytes_.size();
  encoder.end_string();
  return *this;
}

}  // namespace rdbkit::net
