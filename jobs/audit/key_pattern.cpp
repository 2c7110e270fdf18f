#include "jobs/audit/key_pattern.hpp"

#include <algorithm>

#include "jobs/audit/random_text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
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
  return word.size() >= shortest_mixed_token &&
         (digits_before_letters + capitals) * 4 >= word.size();
}

struct Word {
  /// A run of letters and digits, or else one byte of punctuation.
  std::string_view text;
  std::uint8_t classes = 0;

  bool is_punctuation() const { return classes == 0; }
  /// Without the serial number that may end it.
  std::string_view stem() const {
    const std::size_t size = text.find_last_not_of("0123456789") + 1;
    return text.size() - size >= shortest_serial_number ? text.substr(0, size) : text;
  }
};

Word take_word(std::string_view& rest) {
  Word word;
  std::size_t size = 0;
  for (; size < rest.size() && (class_of(rest[size]) & punctuation) == 0; ++size) {
    word.classes |= class_of(rest[size]);
  }
  word.text = rest.substr(0, std::max<std::size_t>(size, 1));
  rest.remove_prefix(word.text.size());
  return word;
}

bool may_hold_token(std::size_t size, std::uint8_t classes) {
  return size >= ((classes & capital) != 0 ? shortest_mixed_token : shortest_plain_token);
}

bool may_hold_groups(std::string_view segment) {
  return segment.size() >= shortest_plain_token && segment.find('-') != segment.npos;
}

/// Base64 and its like have punctuation in them, so the scrambled words count together.
bool holds_token(std::string_view segment) {
  const std::size_t enough = segment.size() < long_token ? shortest_mixed_token : shortest_hash;
  std::size_t scrambled = 0;
  while (!segment.empty() && scrambled < enough) {
    const Word word = take_word(segment);
    const bool could_be = (word.classes & capital) != 0 || word.text.size() >= shortest_plain_token;
    if (could_be && is_scrambled(word.stem())) scrambled += word.text.size();
  }
  return scrambled >= enough;
}

/// The punctuation inside a UUID, a date or an address.
bool joins_ids(char c) { return c == '-' || c == '.' || c == '_'; }

}  // namespace

void check_pattern_options(const PatternOptions& options) {
  for (const std::string& separator : options.separators) {
    if (!separator.empty() && separator.find('*') == std::string::npos) continue;
    throw Error{ErrorKind::usage, "a separator can neither be empty nor hold a *"};
  }
  if (options.depth >= 1 && options.depth <= PatternOptions::deepest) return;
  throw Error{ErrorKind::usage,
              "the depth of patterns must be from 1 to " + std::to_string(PatternOptions::deepest)};
}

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
  if (is_address ||
      ((classes & punctuation) == 0 ? is_id(segment, classes) : is_random_bytes(segment))) {
    if (label.is_last()) return {"*"};
    folded_ += '*';
  } else {
    // A token is judged as a whole, even if only its start would be shown.
    std::string_view judged = segment.substr(0, 2 * longest_segment);
    std::string without_code;
    const std::string_view code = may_hold_groups(judged) ? find_grouped_token(judged) : "";
    if (!code.empty()) {
      without_code.assign(judged).replace(code.data() - judged.data(), code.size(), "*");
      judged = without_code;
    }
    const bool has_token = may_hold_token(segment.size(), classes) && holds_token(judged);
    const bool is_name = !has_token && code.empty() && (classes & digit) == 0;
    if (is_name && segment.size() <= longest_segment) return label;
    append_folded_words(judged, has_token);
    if (segment.size() > longest_segment && !folded_.ends_with('*')) folded_ += '*';
  }
  for (const char c : label.separator()) folded_ += c;
  return {folded_, label.separator_size};
}

[[gnu::noinline]] void KeySplitter::append_folded_words(std::string_view segment, bool has_token) {
  for (std::size_t room = longest_segment; room != 0 && !segment.empty();) {
    const Word word = take_word(segment);
    const std::string_view shown = word.text.substr(0, room);
    room -= shown.size();
    if (word.is_punctuation()) {
      folded_ += shown;
      continue;
    }

    const std::size_t done = folded_.size();
    const bool follows_id = done >= 2 && folded_[done - 2] == '*' && joins_ids(folded_[done - 1]);
    const std::size_t size = word.text.size();
    // Right after a piece of a token, a short word with capitals is likely the next piece.
    const bool continues_token =
        follows_id && size < shortest_hash && (word.classes & capital) != 0;
    const bool is_generated = is_id(word.text, word.classes) ||
                              (has_token && (continues_token || is_scrambled(word.stem())));
    if (follows_id && (is_generated || (size == 4 && (word.classes & other_letter) == 0))) {
      folded_.pop_back();
    } else if (is_generated) {
      folded_ += '*';
    } else if (const std::size_t stem = word.stem().size(); stem != size) {
      folded_.append(shown.substr(0, stem)) += '*';
    } else {
      folded_ += shown;
    }
  }
}

}  // namespace rdbkit::jobs
