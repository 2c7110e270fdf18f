#include "libcore/scripting/pattern_rehearsal.hpp"

#include <array>
#include <cctype>
#include <cstdint>
#include <optional>
#include <utility>

#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::lua {
namespace {

/// Whether `c` is among what "%" and `letter` stand for.
bool is_in_class(unsigned char c, char letter) {
  int is_in = 0;
  switch (to_lower(letter)) {
    case 'a': is_in = std::isalpha(c); break;
    case 'c': is_in = std::iscntrl(c); break;
    case 'd': is_in = std::isdigit(c); break;
    case 'l': is_in = std::islower(c); break;
    case 'p': is_in = std::ispunct(c); break;
    case 's': is_in = std::isspace(c); break;
    case 'u': is_in = std::isupper(c); break;
    case 'w': is_in = std::isalnum(c); break;
    case 'x': is_in = std::isxdigit(c); break;
    case 'z': is_in = c == 0 ? 1 : 0; break;
    default: return c == static_cast<unsigned char>(letter);
  }
  return (is_in != 0) == (letter == to_lower(letter));
}

/// `set` includes its brackets.
bool is_in_set(unsigned char c, std::string_view set) {
  const auto byte = [set](std::size_t at) { return static_cast<unsigned char>(set[at]); };
  const bool is_negated = set[1] == '^';
  for (std::size_t at = is_negated ? 2 : 1; at + 1 < set.size(); ++at) {
    bool is_in = byte(at) == c;
    if (set[at] == '%') {
      is_in = is_in_class(c, set[++at]);
    } else if (set[at + 1] == '-' && at + 3 < set.size()) {
      is_in = byte(at) <= c && c <= byte(at + 2);
      at += 2;
    }
    if (is_in) return !is_negated;
  }
  return is_negated;
}

/// The start of `pattern` that stands for one character. Empty if it is malformed.
std::string_view first_item_of(std::string_view pattern) {
  if (pattern[0] == '%') return pattern.size() < 2 ? "" : pattern.substr(0, 2);
  if (pattern[0] != '[') return pattern.substr(0, 1);
  // The first member of a set may be a "]".
  for (std::size_t at = pattern.starts_with("[^") ? 2 : 1; at < pattern.size();) {
    at += pattern[at] == '%' ? 2 : 1;
    if (at < pattern.size() && pattern[at] == ']') return pattern.substr(0, at + 1);
  }
  return {};
}

/// Tries a pattern at one place in a text. It keeps what decides the path, and builds no result.
class PatternWalk {
 public:
  /// Where the match ends, if there is one.
  using End = std::optional<std::size_t>;

  PatternWalk(std::string_view text, Sandbox& sandbox) : text_(text), sandbox_(&sandbox) {}

  End match(std::size_t at, std::string_view pattern) {
    constexpr unsigned deepest = 1000;
    if (++depth_ > deepest) {
      throw Error{ErrorKind::limit,
                  "the script uses a pattern with more than 1,000 repetitions and captures"};
    }
    const End end = match_items(at, pattern);
    --depth_;
    return end;
  }

  /// Lua raises an error where this has become true, so the search ends there.
  bool is_malformed() const { return is_malformed_; }
  void forget_captures() { capture_count_ = 0; }
  void pay() { sandbox_->spend(std::exchange(unpaid_steps_, 0)); }

 private:
  struct Capture {
    enum class State : std::uint8_t { open, closed, position };

    State state = State::open;
    std::size_t start = 0;
    std::size_t length = 0;
  };

  void count(std::size_t steps) {
    constexpr std::size_t steps_in_a_payment = 1000;
    unpaid_steps_ += steps;
    if (unpaid_steps_ > steps_in_a_payment) pay();
  }

  /// Passes for a match, so that every caller returns at once.
  End malformed() {
    is_malformed_ = true;
    return text_.size();
  }

  End match_items(std::size_t at, std::string_view pattern) {
    for (count(1); !pattern.empty();) {
      if (pattern[0] == '(') return open_capture(at, pattern.substr(1));
      if (pattern[0] == ')') return close_capture(at, pattern.substr(1));
      if (pattern == "$") return at == text_.size() ? End{at} : std::nullopt;

      const char escaped = pattern[0] == '%' && pattern.size() > 1 ? pattern[1] : '\0';
      if (escaped == 'b' || escaped == 'f' || (escaped >= '0' && escaped <= '9')) {
        pattern.remove_prefix(2);
        const End end = escaped == 'b'   ? match_balanced(at, pattern)
                        : escaped == 'f' ? match_frontier(at, pattern)
                                         : match_earlier_capture(at, escaped);
        if (!end || is_malformed_) return end;
        at = *end;
        continue;
      }

      const std::string_view item = first_item_of(pattern);
      if (item.empty()) return malformed();
      pattern.remove_prefix(item.size());
      if (pattern.starts_with('*')) return match_longest(at, item, 0, pattern.substr(1));
      if (pattern.starts_with('+')) return match_longest(at, item, 1, pattern.substr(1));
      if (pattern.starts_with('-')) return match_shortest(at, item, pattern.substr(1));
      if (pattern.starts_with('?')) {
        pattern.remove_prefix(1);
        if (const End end = fits(at, item) ? match(at + 1, pattern) : std::nullopt) return end;
      } else if (!fits(at++, item)) {
        return std::nullopt;
      }
    }
    return at;
  }

  bool fits(std::size_t at, std::string_view item) {
    count(item.size());
    if (at >= text_.size()) return false;
    const auto c = static_cast<unsigned char>(text_[at]);
    if (item[0] == '%') return is_in_class(c, item[1]);
    return item[0] == '[' ? is_in_set(c, item) : item[0] == '.' || item[0] == text_[at];
  }

  End match_longest(std::size_t at, std::string_view item, std::size_t least,
                    std::string_view rest) {
    std::size_t run = 0;
    while (fits(at + run, item)) ++run;
    for (std::size_t taken = run + 1; taken-- > least;) {
      if (const End end = match(at + taken, rest)) return end;
    }
    return std::nullopt;
  }

  End match_shortest(std::size_t at, std::string_view item, std::string_view rest) {
    do {
      if (const End end = match(at, rest)) return end;
    } while (fits(at++, item));
    return std::nullopt;
  }

  End open_capture(std::size_t at, std::string_view rest) {
    if (capture_count_ == captures_.size()) return malformed();
    const bool is_position = rest.starts_with(')');
    captures_[capture_count_++] = {is_position ? Capture::State::position : Capture::State::open,
                                   at};
    const End end = match(at, rest.substr(is_position ? 1 : 0));
    if (!end) --capture_count_;
    return end;
  }

  End close_capture(std::size_t at, std::string_view rest) {
    for (std::size_t index = capture_count_; index-- > 0;) {
      Capture& capture = captures_[index];
      if (capture.state != Capture::State::open) continue;
      capture = {Capture::State::closed, capture.start, at - capture.start};
      const End end = match(at, rest);
      if (!end) capture.state = Capture::State::open;
      return end;
    }
    return malformed();
  }

  // These match one item, and take its arguments off the front of `rest`.

  End match_balanced(std::size_t at, std::string_view& rest) {
    if (rest.size() < 2) return malformed();
    const char opener = rest[0];
    const char closer = rest[1];
    rest.remove_prefix(2);
    if (at == text_.size() || text_[at] != opener) return std::nullopt;
    for (std::size_t open = 1; ++at < text_.size();) {
      count(1);
      if (text_[at] != closer) {
        open += text_[at] == opener ? 1 : 0;
      } else if (--open == 0) {
        return at + 1;
      }
    }
    return std::nullopt;
  }

  End match_frontier(std::size_t at, std::string_view& rest) {
    const std::string_view set = rest.starts_with('[') ? first_item_of(rest) : "";
    if (set.empty()) return malformed();
    rest.remove_prefix(set.size());
    count(set.size());
    const auto before = static_cast<unsigned char>(at == 0 ? '\0' : text_[at - 1]);
    const auto after = static_cast<unsigned char>(at == text_.size() ? '\0' : text_[at]);
    return !is_in_set(before, set) && is_in_set(after, set) ? End{at} : std::nullopt;
  }

  End match_earlier_capture(std::size_t at, char digit) {
    const auto index = static_cast<std::size_t>(digit - '1');
    if (index >= capture_count_ || captures_[index].state == Capture::State::open) {
      return malformed();
    }
    const Capture& capture = captures_[index];
    count(1 + capture.length);
    const bool is_repeated =
        capture.state == Capture::State::closed &&
        text_.substr(at).starts_with(text_.substr(capture.start, capture.length));
    return is_repeated ? End{at + capture.length} : std::nullopt;
  }

  std::string_view text_;
  Sandbox* sandbox_;
  std::array<Capture, 32> captures_;
  std::size_t capture_count_ = 0;
  unsigned depth_ = 0;
  std::size_t unpaid_steps_ = 0;
  bool is_malformed_ = false;
};

}  // namespace

std::size_t rehearse(const PatternSearch& search, Sandbox& sandbox) {
  std::string_view pattern = until_zero_byte(search.pattern);
  const bool is_anchored = search.may_be_anchored && pattern.starts_with('^');
  if (is_anchored) pattern.remove_prefix(1);

  PatternWalk walk{search.text, sandbox};
  std::size_t matches = 0;
  for (std::size_t at = search.start; at <= search.text.size() && matches < search.most_matches;) {
    walk.forget_captures();
    const PatternWalk::End end = walk.match(at, pattern);
    if (walk.is_malformed()) break;
    if (end) ++matches;
    if (is_anchored) break;
    at = end && *end > at ? *end : at + 1;
  }
  walk.pay();
  return matches;
}

}  // namespace rdbkit::lua
