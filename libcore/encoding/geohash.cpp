#include "libcore/encoding/geohash.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

namespace rdbkit::geo {
namespace {

/// Element n keeps the lower half of every group of 2^(n+1) bits.
constexpr std::array<std::uint64_t, 6> lower_halves = {0x5555555555555555, 0x3333333333333333,
                                                       0x0F0F0F0F0F0F0F0F, 0x00FF00FF00FF00FF,
                                                       0x0000FFFF0000FFFF, 0x00000000FFFFFFFF};

std::uint64_t spread_to_even_bits(std::uint64_t bits) {
  for (unsigned n = 5; n-- > 0;) bits = (bits | bits << (1U << n)) & lower_halves[n];
  return bits;
}

std::uint32_t gather_even_bits(std::uint64_t bits) {
  bits &= lower_halves[0];
  for (unsigned n = 0; n < 5; ++n) bits = (bits | bits >> (1U << n)) & lower_halves[n + 1];
  return static_cast<std::uint32_t>(bits);
}

std::uint64_t interleave(std::uint32_t column, std::uint32_t row) {
  return spread_to_even_bits(column) << 1 | spread_to_even_bits(row);
}

double strips_at(unsigned level) { return static_cast<double>(1ULL << level); }

/// Which strip of [-limit, limit] holds `degrees`. The upper limit itself is one past the last.
std::uint32_t strip_of(double degrees, double limit, unsigned level) {
  return static_cast<std::uint32_t>((degrees + limit) / (2 * limit) * strips_at(level));
}

double strip_start(std::uint32_t strip, double limit, unsigned level) {
  return -limit + strip / strips_at(level) * (2 * limit);
}

/// What x86-64 makes of any double, since ZADD can store scores that no place has.
std::uint64_t score_bits(double score) {
  if (score >= 0x1p64) return 0;
  if (score >= 0) return static_cast<std::uint64_t>(score);
  return static_cast<std::uint64_t>(static_cast<std::int64_t>(std::max(score, -0x1p63)));
}

}  // namespace

Cell Cell::around(Point point, unsigned level) {
  return {strip_of(point.longitude, max_longitude, level),
          strip_of(point.latitude, max_latitude, level), level};
}

Cell Cell::moved(int east, int north) const {
  const auto step = [this](std::uint32_t strip, int by) {
    return by == 0 ? strip : (strip + static_cast<std::uint32_t>(by)) & ((1U << level) - 1);
  };
  return {step(column, east), step(row, north), level};
}

Bounds Cell::bounds() const {
  return {
      {strip_start(column, max_longitude, level), strip_start(row, max_latitude, level)},
      {strip_start(column + 1, max_longitude, level), strip_start(row + 1, max_latitude, level)}};
}

std::uint64_t Cell::first_score() const {
  return interleave(column, row) << 2 * (finest_level - level);
}

std::uint64_t Cell::end_score() const {
  return first_score() + (1ULL << 2 * (finest_level - level));
}

bool is_on_map(Point point) {
  return std::abs(point.longitude) <= max_longitude && std::abs(point.latitude) <= max_latitude;
}

double score_of(Point point) {
  return static_cast<double>(Cell::around(point, finest_level).first_score());
}

Point point_of(double score) {
  const std::uint64_t bits = score_bits(score);
  const auto [low, high] = Cell{gather_even_bits(bits >> 1), gather_even_bits(bits)}.bounds();
  return {std::clamp((low.longitude + high.longitude) / 2, -max_longitude, max_longitude),
          std::clamp((low.latitude + high.latitude) / 2, -max_latitude, max_latitude)};
}

std::string standard_geohash(Point point) {
  constexpr std::string_view alphabet = "0123456789bcdefghjkmnpqrstuvwxyz";
  const std::uint64_t bits = interleave(strip_of(point.longitude, max_longitude, finest_level),
                                        strip_of(point.latitude, 90, finest_level));
  std::string text;
  for (int shift = 2 * finest_level - 5; shift > 0; shift -= 5)
    text += alphabet[bits >> shift & 31];
  return text + '0';  // 52 bits fill only ten characters
}

}  // namespace rdbkit::geo
