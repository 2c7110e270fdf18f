// Most modules save a document as JSON text.

#include <fmt/core.h>

#include <charconv>
#include <limits>
#include <string>

#include "libcore/base/utf16.hpp"
#include "libcore/modules/decoders.hpp"
#include "libcore/modules/json_forms.hpp"

namespace rdbkit::modules {
namespace {

class JsonTextReader {
 public:
  JsonTextReader(std::string_view text, const ItemReader& items, Contents& out)
      : text_(text), items_(items), out_(out) {}

  void read_document() {
    read_value(0);
    skip_spaces();
    if (at_ != text_.size()) fail("more follows the document");
  }

 private:
  void read_value(unsigned depth) {
    if (depth > deepest_json) throw UnknownLayout{};
    skip_spaces();
    if (accept('"')) return out_.text(take_string());
    if (accept('{')) return read_object(depth);
    if (accept('[')) return read_array(depth);
    out_.literal(peek() == '-' || is_digit(peek()) ? take_number() : take_word());
  }

  void read_object(unsigned depth) {
    out_.begin_record();
    if (!accept_token('}')) {
      do {
        expect_token('"');
        out_.field(take_string());
        expect_token(':');
        read_value(depth + 1);
      } while (accept_token(','));
      expect_token('}');
    }
    out_.end_record();
  }

  void read_array(unsigned depth) {
    out_.begin_list(Order::meaningful);
    if (!accept_token(']')) {
      do {
        read_value(depth + 1);
      } while (accept_token(','));
      expect_token(']');
    }
    out_.end_list();
  }

  std::string_view take_word() {
    for (const std::string_view word : {"true", "false", "null"}) {
      if (!text_.substr(at_).starts_with(word)) continue;
      at_ += word.size();
      return word;
    }
    fail("a value is missing");
  }

  std::string_view take_number() {
    const std::size_t start = at_;
    accept('-');
    if (!accept('0')) take_digits();
    const std::string_view fraction = accept('.') ? take_digits() : "";
    if (accept('e') || accept('E')) {
      const bool is_negative = !accept('+') && accept('-');
      const std::string_view exponent = take_digits();
      if (!is_negative) judge_exponent(exponent, fraction);
    }
    return text_.substr(start, at_ - start);
  }

  std::string_view take_digits() {
    const std::size_t start = at_;
    if (!is_digit(peek())) fail("a number lacks a digit");
    while (is_digit(peek())) ++at_;
    return text_.substr(start, at_ - start);
  }

  /// valkey-json goes by the spelling, not the value: it takes 2e308 and 1.5e309, but not 0e309.
  void judge_exponent(std::string_view digits, std::string_view fraction) {
    std::uint64_t exponent = UINT64_MAX;
    std::from_chars(digits.data(), digits.data() + digits.size(), exponent);
    if (exponent <= std::numeric_limits<double>::max_exponent10 + fraction.size()) return;
    out_.flaw(Flaw::refused_by_valkey,
              "a JSON document has a number whose exponent valkey-json refuses as too large");
  }

  /// From after the opening quote. The view is valid until the next string.
  std::string_view take_string() {
    const std::string_view start = take_plain_characters();
    if (accept('"')) return start;
    unescaped_ = start;
    do {
      if (!accept('\\')) fail("a string has no end, or holds a control character");
      take_escape();
      unescaped_ += take_plain_characters();
    } while (!accept('"'));
    return unescaped_;
  }

  std::string_view take_plain_characters() {
    const auto is_plain = [](char c) { return byte_at(&c) >= ' ' && c != '"' && c != '\\'; };
    const std::size_t start = at_;
    while (is_plain(peek())) ++at_;
    return text_.substr(start, at_ - start);
  }

  void take_escape() {
    if (accept('u')) return append_as_utf8(unescaped_, take_code_point());
    constexpr std::string_view letters = "\"\\/bfnrt";
    constexpr std::string_view meanings = "\"\\/\b\f\n\r\t";
    const std::size_t index = letters.find(peek());
    if (index == std::string_view::npos) fail("a string has an unknown escape");
    unescaped_ += meanings[index];
    ++at_;
  }

  /// A character beyond 16 bits is written as two escapes, as in UTF-16.
  std::uint32_t take_code_point() {
    const std::uint32_t first = take_code_unit();
    if (first >= 0xDC00 && first < 0xE000) {
      out_.flaw(Flaw::refused_by_valkey,
                "a JSON document has half of a surrogate pair, which valkey-json refuses");
    }
    if (first < 0xD800 || first >= 0xDC00) return first;
    const std::uint32_t second = accept('\\') && accept('u') ? take_code_unit() : 0;
    if (second < 0xDC00 || second >= 0xE000) fail("a string has half of a surrogate pair");
    return 0x10000 + ((first - 0xD800) << 10) + (second - 0xDC00);
  }

  std::uint32_t take_code_unit() {
    const std::string_view digits = text_.substr(at_, 4);
    std::uint32_t unit = 0;
    const char* end = std::from_chars(digits.data(), digits.data() + digits.size(), unit, 16).ptr;
    if (end - digits.data() != 4) fail("an escape lacks its four digits");
    at_ += digits.size();
    return unit;
  }

  static bool is_digit(char c) { return c >= '0' && c <= '9'; }
  /// At the end it gives a zero byte, which JSON allows nowhere.
  char peek() const { return at_ < text_.size() ? text_[at_] : '\0'; }
  bool accept(char wanted) {
    if (peek() != wanted) return false;
    ++at_;
    return true;
  }
  void skip_spaces() {
    while (peek() == ' ' || peek() == '\n' || peek() == '\r' || peek() == '\t') ++at_;
  }
  bool accept_token(char wanted) {
    skip_spaces();
    return accept(wanted);
  }
  void expect_token(char wanted) {
    if (!accept_token(wanted)) fail(fmt::format("a {} is missing", wanted));
  }
  [[noreturn]] void fail(std::string_view cause) const {
    items_.fail(fmt::format("{} at byte {} of its text", cause, at_));
  }

  std::string_view text_;
  std::size_t at_ = 0;
  const ItemReader& items_;
  Contents& out_;
  std::string unescaped_;
};

}  // namespace

void read_json_text(std::string_view text, const ItemReader& items, Contents& out) {
  JsonTextReader{text, items, out}.read_document();
}

}  // namespace rdbkit::modules
