#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/base/numbers.hpp"

namespace rdbkit {

/// A string as a packed container holds it: a view of its text, or the integer that it spells.
class Element {
 public:
  Element() = default;
  explicit Element(std::int64_t integer) : number_(integer) {}
  /// Keeps `text` as text, even if it spells an integer.
  explicit Element(std::string_view text)
      : text_(text.data() != nullptr ? text.data() : ""),
        number_(static_cast<std::int64_t>(text.size())) {}

  /// The form that a server would store: an integer wherever `text` spells one.
  static Element compact(std::string_view text) {
    const auto integer = parse_integer(text);
    return integer ? Element{*integer} : Element{text};
  }

  bool is_integer() const { return text_ == nullptr; }
  /// Only if is_integer().
  std::int64_t integer() const { return number_; }
  /// Only unless is_integer().
  std::string_view raw_text() const { return {text_, static_cast<std::size_t>(number_)}; }

  /// The text in either case; an integer is spelled into `buffer`.
  std::string_view text(NumberBuffer& buffer) const {
    return is_integer() ? format_integer(number_, buffer) : raw_text();
  }
  std::size_t length() const { return is_integer() ? integer_length(number_) : raw_text().size(); }
  std::optional<std::int64_t> to_integer() const {
    return is_integer() ? number_ : parse_integer(raw_text());
  }

 private:
  const char* text_ = nullptr;
  std::int64_t number_ = 0;  // the integer, or the text's length
};

}  // namespace rdbkit
