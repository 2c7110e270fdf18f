#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {

/// Reads typed text from left to right, ignoring case.
class TypedText {
 public:
  explicit TypedText(std::string_view text) : text_(to_lower(text)) {
    text_.erase(text_.find_last_not_of(" \t\r\n") + 1);
    skip_spaces();
  }

  bool at_end() const { return at_ == text_.size(); }
  void skip_spaces() { take_all_of(" \t"); }

  bool take(std::string_view word) {
    if (!std::string_view(text_).substr(at_).starts_with(word)) return false;
    at_ += word.size();
    return true;
  }

  std::string_view take_digits(std::size_t most = SIZE_MAX) {
    return take_all_of("0123456789", most);
  }
  std::string_view take_letters() { return take_all_of("abcdefghijklmnopqrstuvwxyz"); }

  /// A number of exactly `digits` digits.
  std::optional<int> take_field(std::size_t digits) {
    const std::string_view field = take_digits(digits);
    if (field.size() != digits) return std::nullopt;
    return static_cast<int>(parse_unsigned(field).value_or(0));
  }

  /// The digits after a decimal point.
  std::uint64_t take_billionths() {
    std::string digits{take_digits()};
    digits.resize(9, '0');
    return parse_unsigned(digits).value_or(0);
  }

 private:
  std::string_view take_all_of(std::string_view allowed, std::size_t most = SIZE_MAX) {
    const std::string_view rest = std::string_view(text_).substr(at_, most);
    const std::string_view taken = rest.substr(0, rest.find_first_not_of(allowed));
    at_ += taken.size();
    return taken;
  }

  std::string text_;
  std::size_t at_ = 0;
};

}  // namespace rdbkit
