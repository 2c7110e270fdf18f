#include "libcore/flow/unpack.hpp"

#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

/// Parses the commonest scores, such as "12.25", several times faster than parse_double(). Up to
/// 15 digits, they and their power of ten are exact doubles, so the quotient is correctly rounded.
bool parse_short_decimal(std::string_view text, double& score) {
  constexpr std::size_t longest = 15;
  if (text.size() < 2 || text.size() > longest) return false;
  std::int64_t digits = 0;
  std::int64_t scale = 0;
  for (const char c : text) {
    if (c >= '0' && c <= '9') {
      digits = digits * 10 + (c - '0');
      scale *= 10;
    } else if (c == '.' && scale == 0) {
      scale = 1;
    } else {
      return false;
    }
  }
  score = static_cast<double>(digits) / static_cast<double>(scale == 0 ? 1 : scale);
  return true;
}

}  // namespace

double packed_score(const Element& element) {
  if (element.is_integer()) return static_cast<double>(element.integer());
  if (double score = 0; parse_short_decimal(element.raw_text(), score)) return score;
  if (const auto score = parse_double(element.raw_text())) return *score;
  throw Error{ErrorKind::damaged, "the score " + quote(element.raw_text()) + " is not a number"};
}

std::optional<UnixMs> packed_deadline(const Element& element) {
  const auto deadline = element.to_integer();
  if (!deadline || *deadline < 0) throw Error{ErrorKind::damaged, "a field's deadline is invalid"};
  return *deadline == 0 ? std::nullopt : deadline;
}

}  // namespace rdbkit
