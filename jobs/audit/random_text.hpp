#pragma once

#include <cstddef>
#include <string_view>

/// Telling generated text from names. Session ids are credentials, so in doubt long text is random.
namespace rdbkit::jobs {

/// The least text that is hidden as a token, with letters of both cases or of one.
inline constexpr std::size_t shortest_mixed_token = 12;
inline constexpr std::size_t shortest_plain_token = 16;
/// From this length a token is strong enough to be a credential, and is judged more strictly.
inline constexpr std::size_t long_token = 20;

/// Whether a word of ASCII letters and digits is spelled unlike a name. A word of both cases may
/// be, however short: it can be a piece of a token that has punctuation in it.
bool is_scrambled(std::string_view word);

/// The part of `segment` that looks like a licence key or a recovery code: four or more short
/// groups of one length, spelled unlike words. Empty if there is none.
std::string_view find_grouped_token(std::string_view segment);

/// Whether a segment looks like a binary token or digest.
bool is_random_bytes(std::string_view segment);

}  // namespace rdbkit::jobs
