#include "jobs/audit/random_text.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <cstdint>

#include "libcore/base/text.hpp"

namespace rdbkit::jobs {
namespace {

/// For each letter, a bit for each letter that often follows it in English words and identifiers.
/// Nine in ten of a name's pairs are among these, and four in ten of a random word's.
constexpr auto usual_followers = [] {
  constexpr std::array<std::string_view, 26> after{"bcdgiklmnprstuvxy",
                                                   "aeilorsuy",
                                                   "acehiklorstu",
                                                   "abdeilorsu",
                                                   "abcdefgilmnopqrstvwxy",
                                                   "aefilorsu",
                                                   "aehilnorsu",
                                                   "aeiot",
                                                   "abcdefglmnoprstvz",
                                                   "os",
                                                   "eis",
                                                   "adeilostuy",
                                                   "abeimopsu",
                                                   "acdefgiklnostuv",
                                                   "bcdfgiklmnoprstuvw",
                                                   "aeiloprstuy",
                                                   "u",
                                                   "acdefgiklmnoprstuvy",
                                                   "acehiklopstuy",
                                                   "acdefhilmoprstuy",
                                                   "abceilmnprst",
                                                   "aei",
                                                   "aeinor",
                                                   "ept",
                                                   "mnpst",
                                                   "ae"};
  std::array<std::uint32_t, after.size()> bits{};
  for (std::size_t first = 0; first < after.size(); ++first) {
    for (const char second : after[first]) bits[first] |= 1U << (second - 'a');
  }
  return bits;
}();

bool is_small_letter(char c) { return c >= 'a' && c <= 'z'; }
bool is_capital_letter(char c) { return c >= 'A' && c <= 'Z'; }
bool is_letter_or_digit(char c) { return is_small_letter(to_lower(c)) || (c >= '0' && c <= '9'); }

/// Whether `word[at]` could follow the character before it in a name.
bool follows_as_in_a_name(std::string_view word, std::size_t at, bool has_both_cases) {
  if (has_both_cases && is_capital_letter(word[at])) {  // as in camelCase
    return at + 2 < word.size() && is_small_letter(word[at - 1]) && is_small_letter(word[at + 1]) &&
           is_small_letter(word[at + 2]);
  }
  const char first = to_lower(word[at - 1]);
  const char second = to_lower(word[at]);
  return is_small_letter(first) && is_small_letter(second) &&
         (usual_followers[first - 'a'] >> (second - 'a') & 1U) != 0;
}

}  // namespace

bool is_scrambled(std::string_view word) {
  constexpr std::size_t longest_name_of_one_case = 23;
  const bool has_both_cases = word.size() >= 3 && std::ranges::any_of(word, is_small_letter) &&
                              std::ranges::any_of(word.substr(1), is_capital_letter);
  if (!has_both_cases && word.size() < shortest_plain_token) return false;
  if (!has_both_cases && word.size() > longest_name_of_one_case) return true;

  std::size_t odd_pairs = 0;
  for (std::size_t at = 1; at < word.size(); ++at) {
    odd_pairs += follows_as_in_a_name(word, at, has_both_cases) ? 0 : 1;
  }
  const bool is_long = word.size() >= long_token;
  const std::size_t pairs_for_each_odd_one = has_both_cases ? (is_long ? 5 : 3) : (is_long ? 8 : 3);
  return odd_pairs * pairs_for_each_odd_one >= word.size();
}

std::string_view find_grouped_token(std::string_view segment) {
  constexpr std::size_t least_groups = 4;
  const auto group_at = [segment](std::size_t at) {
    std::size_t end = at;
    while (end < segment.size() && is_letter_or_digit(segment[end])) ++end;
    return segment.substr(at, end - at);
  };
  for (std::size_t start = 0; start < segment.size();) {
    const std::size_t size = group_at(start).size();
    std::size_t groups = 0;
    std::size_t odd_pairs = 0;
    std::size_t at = start;
    for (; size >= 4 && size <= 8 && at < segment.size(); at += size + 1, ++groups) {
      const std::string_view group = group_at(at);
      if (group.size() != size || (at != start && segment[at - 1] != '-')) break;
      for (std::size_t i = 1; i < size; ++i)
        odd_pairs += follows_as_in_a_name(group, i, false) ? 0 : 1;
    }
    if (groups >= least_groups && odd_pairs * 4 > groups * (size - 1)) {
      return segment.substr(start, at - 1 - start);
    }
    start = std::max(at, start + size + 1);
  }
  return {};
}

bool is_random_bytes(std::string_view segment) {
  if (segment.size() < shortest_plain_token) return false;
  const auto beyond_ascii = std::ranges::count_if(segment, [](char c) { return (c & 0x80) != 0; });
  if (static_cast<std::size_t>(beyond_ascii) * 6 < segment.size() || is_utf8(segment)) return false;
  // Few of the first 64 random bytes come twice. Flags and padding repeat a handful of values.
  const std::string_view start = segment.substr(0, 64);
  std::bitset<256> seen;
  for (const char c : start) seen.set(static_cast<unsigned char>(c));
  return seen.count() * 2 >= start.size();
}

}  // namespace rdbkit::jobs
