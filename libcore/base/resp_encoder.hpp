#pragma once

#include <charconv>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

#include "libcore/base/numbers.hpp"

namespace rdbkit {

/// Writes RESP2, the format of commands, of replies and of a log's records.
/// `Output` is a std::string, to which it appends, or a ByteSink.
template <class Output>
class RespEncoder {
 public:
  explicit RespEncoder(Output& output) : output_(&output) {}

  /// A command is an array of strings.
  void command(std::span<const std::string_view> words) {
    begin_array(words.size());
    for (const std::string_view word : words) string(word);
  }

  /// The next `count` values are its items.
  void begin_array(std::uint64_t count) { number_line('*', count); }

  void string(std::string_view text) {
    begin_string(text.size());
    put(text);
    end_string();
  }
  /// For a string whose `size` bytes the caller sends itself, between these two calls.
  void begin_string(std::uint64_t size) { number_line('$', size); }
  void end_string() { put("\r\n"); }

  void integer(std::int64_t value) { number_line(':', value); }
  void nil() { put("$-1\r\n"); }
  void status(std::string_view text) { text_line('+', text); }
  void error(std::string_view text) { text_line('-', text); }

 private:
  template <class Number>
  void number_line(char marker, Number number) {
    NumberBuffer line;
    line[0] = marker;
    char* end = std::to_chars(&line[1], &line[1 + max_integer_digits], number).ptr;
    *end++ = '\r';
    *end++ = '\n';
    put({line.data(), static_cast<std::size_t>(end - line.data())});
  }

  /// CR and LF become spaces. An error can quote an argument, which must not end the line early.
  void text_line(char marker, std::string_view text) {
    std::string line = marker + std::string{text};
    for (char& c : line) c = c == '\r' || c == '\n' ? ' ' : c;
    put(line.append("\r\n"));
  }

  void put(std::string_view bytes) {
    if constexpr (std::is_same_v<Output, std::string>) {
      output_->append(bytes);
    } else {
      output_->write(bytes);
    }
  }

  Output* output_;
};

}  // namespace rdbkit
