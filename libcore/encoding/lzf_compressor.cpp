#include "libcore/encoding/lzf_compressor.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "libcore/base/bytes.hpp"

namespace rdbkit::lzf {
namespace {

constexpr unsigned table_bits = 13;
constexpr std::size_t literal_run_limit = 32;
constexpr std::size_t repeat_length_limit = 264;
constexpr std::uint32_t repeat_distance_limit = 8 * kib;
/// The format allows 3, which saves next to nothing and takes time to find.
constexpr std::size_t shortest_repeat = 4;

std::uint32_t table_slot(std::uint32_t four_bytes) {
  return (four_bytes * 2654435761U) >> (32 - table_bits);
}

/// May write up to a whole run too much.
inline char* put_literals(char* out, const char* from, const char* to, const char* input_end) {
  while (from < to) {
    const std::size_t run = std::min(static_cast<std::size_t>(to - from), literal_run_limit);
    *out++ = static_cast<char>(run - 1);
    if (static_cast<std::size_t>(input_end - from) >= literal_run_limit) {
      std::memcpy(out, from, literal_run_limit);
    } else {
      std::memcpy(out, from, run);
    }
    out += run;
    from += run;
  }
  return out;
}

inline char* put_repeat(char* out, std::size_t distance, std::size_t length) {
  constexpr std::size_t long_form = 7;
  const std::size_t stored_length = length - 2;
  const std::size_t stored_distance = distance - 1;
  *out++ = static_cast<char>((std::min(stored_length, long_form) << 5) | (stored_distance >> 8));
  if (stored_length >= long_form) *out++ = static_cast<char>(stored_length - long_form);
  *out++ = static_cast<char>(stored_distance);
  return out;
}

inline std::size_t repeat_length(const char* at, const char* earlier, const char* input_end) {
  const std::size_t limit = std::min(static_cast<std::size_t>(input_end - at), repeat_length_limit);
  std::size_t length = shortest_repeat;
  for (; length + 8 <= limit; length += 8) {
    const std::uint64_t difference =
        load_le<std::uint64_t>(at + length) ^ load_le<std::uint64_t>(earlier + length);
    if (difference != 0) return length + static_cast<std::size_t>(std::countr_zero(difference)) / 8;
  }
  while (length < limit && at[length] == earlier[length]) ++length;
  return length;
}

}  // namespace

void Compressor::prepare(std::size_t input_size) {
  if (last_seen_.empty() || next_origin_ > 2 * gib) {
    last_seen_.assign(std::size_t{1} << table_bits, 0);
    next_origin_ = 0;
  }
  // The gap puts every earlier position out of reach.
  origin_ = next_origin_ + repeat_distance_limit + 1;
  next_origin_ = origin_ + static_cast<std::uint32_t>(input_size);
  const std::size_t worst_case = input_size + input_size / 16 + 2 * literal_run_limit;
  if (output_.size() < worst_case) output_.resize(worst_case);
}

std::string_view Compressor::compress(std::string_view input, std::size_t limit) {
  prepare(input.size());
  std::uint32_t* const last_seen = last_seen_.data();
  const std::uint32_t origin = origin_;
  const char* const begin = input.data();
  const char* const end = begin + input.size();
  const char* literals = begin;
  char* out = output_.data();

  // The longer nothing repeats, the wider the steps: data that will not shrink costs little.
  constexpr unsigned misses_per_step = 32;
  // Text with a small alphabet, such as hexadecimal, is full of repeats that save next to nothing.
  constexpr std::size_t longest_chance_repeat = 5;
  std::size_t misses = 0;
  for (std::size_t offset = 0; offset + shortest_repeat <= input.size();) {
    const char* const at = begin + offset;
    const auto four_bytes = load_le<std::uint32_t>(at);
    const std::uint32_t position = origin + static_cast<std::uint32_t>(offset);
    const std::uint32_t distance =
        position - std::exchange(last_seen[table_slot(four_bytes)], position);
    if (distance > repeat_distance_limit || load_le<std::uint32_t>(at - distance) != four_bytes) {
      offset += 1 + misses++ / misses_per_step;
      continue;
    }
    const std::size_t length = repeat_length(at, at - distance, end);
    out = put_repeat(put_literals(out, literals, at, end), distance, length);
    offset += length;
    literals = at + length;
    if (length > longest_chance_repeat) misses = 0;
  }

  const auto so_far = static_cast<std::size_t>(out - output_.data());
  if (so_far + static_cast<std::size_t>(end - literals) > limit) return {};
  const auto size =
      static_cast<std::size_t>(put_literals(out, literals, end, end) - output_.data());
  return {output_.data(), size <= limit ? size : 0};
}

}  // namespace rdbkit::lzf
