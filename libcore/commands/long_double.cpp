#include "libcore/commands/long_double.hpp"

#include <array>
#include <cctype>
#include <cerrno>
#include <charconv>
#include <clocale>
#include <cmath>
#include <cstdlib>

namespace rdbkit {
namespace {

/// Room for the largest long double in full. Servers refuse longer text.
constexpr std::size_t longest_long_double = 5120;

}  // namespace

std::optional<long double> parse_long_double(std::string_view text) {
  if (text.empty() || text.size() >= longest_long_double) return std::nullopt;
  if (std::isspace(static_cast<unsigned char>(text[0])) != 0) return std::nullopt;
  // The embedding program may have set a locale with a decimal comma.
  static const locale_t c_locale = ::newlocale(LC_ALL_MASK, "C", nullptr);
  const std::string terminated{text};
  char* end = nullptr;
  errno = 0;
  const long double value = ::strtold_l(terminated.c_str(), &end, c_locale);
  const bool out_of_range = errno == ERANGE && (std::isinf(value) || value == 0);
  if (end != terminated.c_str() + terminated.size() || out_of_range || std::isnan(value)) {
    return std::nullopt;
  }
  return value;
}

std::string format_long_double(long double value) {
  constexpr int decimals = 17;
  std::array<char, longest_long_double> buffer{};
  char* const first = buffer.data();
  std::string text{
      first,
      std::to_chars(first, first + buffer.size(), value, std::chars_format::fixed, decimals).ptr};
  text.erase(text.find_last_not_of('0') + 1);
  if (text.back() == '.') text.pop_back();
  return text == "-0" ? "0" : text;
}

}  // namespace rdbkit
