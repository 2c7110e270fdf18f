#pragma once

#include <cstddef>
#include <string_view>

/// Telling generated text from names. Session ids are credentials, which a report must not show, so
/// a long text counts as random when in doubt.
namespace rdbkit::jobs {

/// The shortest text that is taken for a token and hidden: if it mixes upper and lower case, and if
/// it does not.
inline constexpr std::size_t shortest_mixed_token = 12;
inline constexpr std::size_t shortest_plain_token = 16;
/// From this length a token is strong enough to be a credential, and is judged more strictly.
inline constexpr std::size_t long_token = 20;

/// Whether a word of ASCII letters and digits is spelled unlike a name. Even a short word can count
/// if it mixes upper and lower case, because it may be one piece of a token with punctuation in it.
bool is_scrambled(std::string_view word);

/// The part of `segment` that looks like a licence key or a recovery code: four or more short
/// groups of one length, spelled unlike words. Empty if there is none.
std::string_view find_grouped_token(std::string_view segment);

/// Whether a segment looks like a binary token or digest.
bool is_random_bytes(std::string_view segment);

}  // namespace rdbkit::jobs
