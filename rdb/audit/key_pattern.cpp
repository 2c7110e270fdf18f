#include "rdb/audit/key_pattern.hpp"

#include <algorithm>

namespace rdbkit::rdb {
namespace {

enum CharacterClass : std::uint8_t {
  digit = 1,
  hex_letter = 2,
  other_letter = 4,
  capital = 8,
  at_sign = 16,
  punctuation = 32,
  may_start_separator = 64,
  /// A separator of one byte, which no earlier one outranks.
  whole_separator = 128,
};

constexpr std::uint8_t class_of(char c) {
  if (c >= '0' && c <= '9') return digit;
  if (c >= 'a' && c <= 'z') return c <= 'f' ? hex_letter : other_letter;
  if (c >= 'A' && c <= 'Z') return capital | (c <= 'F' ? hex_letter : other_letter);
  return c == '@' ? at_sign | punctuation : punctuation;
}

constexpr std::size_t longest_segment = 64;
constexpr std::size_t shortest_hash = 8;
constexpr std::size_t shortest_token = 12;
/// "item123" is numbered, while "v2" and "base64" are names.
constexpr std::size_t shortest_serial_number = 3;

bool is_digit_character(char c) { return class_of(c) == digit; }

/// Whether a run of letters and digits looks generated rather than named by someone.
bool is_id(std::string_view word, std::uint8_t classes) {
  if (classes == digit) return true;
  if (word.size() < shortest_hash) return false;
  if ((classes & other_letter) == 0) return true;
  std::size_t digits_before_letters = 0;
  std::size_t capitals = 0;
  for (std::size_t i = 1; i < word.size(); ++i) {
    digits_before_letters +=
        is_digit_character(word[i - 1]) && !is_digit_character(word[i]) ? 1 : 0;
    capitals +=
        (class_of(word[i]) & capital) != 0 && (class_of(word[i - 1]) & capital) == 0 ? 1 : 0;
  }
  if (digits_before_letters >= 2) return true;
  return word.size() >= shortest_token && (digits_before_letters + capitals) * 4 >= word.size();
}

/// The punctuation inside a UUID, a date or an address.
bool joins_ids(char c) { return c == '-' || c == '.' || c == '_'; }

}  // namespace

KeySplitter::KeySplitter(PatternOptions options) : options_(std::move(options)) {
  for (std::size_t c = 0; c < classes_.size(); ++c) classes_[c] = class_of(static_cast<char>(c));
  for (const std::string& separator : options_.separators) {
    std::uint8_t& first = classes_[static_cast<unsigned char>(separator.at(0))];
    if (separator.size() == 1 && (first & may_start_separator) == 0) first |= whole_separator;
    first |= may_start_separator;
  }
}

Label KeySplitter::next() {
  if (segments_left_-- == 0) return {"*"};
  std::uint8_t classes = 0;
  std::size_t end = 0;
  std::size_t separator_size = 0;
  for (; end < rest_.size(); ++end) {
    const std::uint8_t here = classes_[static_cast<unsigned char>(rest_[end])];
    if ((here & may_start_separator) != 0) {
      separator_size = (here & whole_separator) != 0 ? 1 : separator_size_at(end);
      if (separator_size != 0) break;
    }
    classes |= here;
  }
  const Label label{rest_.substr(0, end + separator_size), separator_size};
  rest_.remove_prefix(label.text.size());
  const bool is_short_name = end < shortest_hash && (classes & (digit | at_sign)) == 0;
  return is_short_name ? label : fold(label, classes & (may_start_separator - 1));
}

std::size_t KeySplitter::separator_size_at(std::size_t at) const {
  for (const std::string& separator : options_.separators) {
    if (separator[0] != rest_[at]) continue;
    if (separator.size() == 1 || rest_.substr(at).starts_with(separator)) return separator.size();
  }
  return 0;
}

Label KeySplitter::fold(Label label, std::uint8_t classes) {
  const std::string_view segment = label.segment();
  const bool is_address = (classes & at_sign) != 0 && segment.front() != '@' &&
                          segment.find('.', segment.find('@')) != std::string_view::npos;
  folded_.clear();
  if (is_address || ((classes & punctuation) == 0 && is_id(segment, classes))) {
    if (label.is_last()) return {"*"};
    folded_ += '*';
  } else if ((classes & digit) == 0 && segment.size() <= longest_segment) {
    return label;
  } else {
    append_folded_words(segment.substr(0, longest_segment));
    if (segment.size() > longest_segment && !folded_.ends_with('*')) folded_ += '*';
  }
  for (const char c : label.separator()) folded_ += c;
  return {folded_, label.separator_size};
}

[[gnu::noinline]] void KeySplitter::append_folded_words(std::string_view segment) {
  while (!segment.empty()) {
    std::uint8_t classes = 0;
    std::size_t size = 0;
    for (; size < segment.size() && (class_of(segment[size]) & punctuation) == 0; ++size) {
      classes |= class_of(segment[size]);
    }
    const std::string_view word = segment.substr(0, std::max<std::size_t>(size, 1));
    segment.remove_prefix(word.size());
    if (size == 0) {
      folded_ += word;
      continue;
    }

    const std::size_t done = folded_.size();
    const bool follows_id = done >= 2 && folded_[done - 2] == '*' && joins_ids(folded_[done - 1]);
    const std::size_t stem = word.find_last_not_of("0123456789") + 1;
    if (follows_id && (is_id(word, classes) || (size == 4 && (classes & other_letter) == 0))) {
      folded_.pop_back();
    } else if (is_id(word, classes)) {
      folded_ += '*';
    } else if (size - stem >= shortest_serial_number) {
      folded_.append(word.substr(0, stem)) += '*';
    } else {
      folded_ += word;
    }
  }
}

}  // namespace rdbkit::rdb
