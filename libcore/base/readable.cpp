#include "libcore/base/readable.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstring>

namespace rdbkit {
namespace {

constexpr std::size_t iso_time_length = 24;
constexpr UnixMs year_10000 = 253'402'300'800'000;

constexpr auto digit_pairs = [] {
  std::array<std::array<char, 2>, 100> pairs{};
  for (int i = 0; i < 100; ++i) {
    pairs[i] = {static_cast<char>('0' + i / 10), static_cast<char>('0' + i % 10)};
  }
  return pairs;
}();

char* write_two_digits(char* out, unsigned value, char after) {
  std::memcpy(out, digit_pairs[value].data(), 2);
  out[2] = after;
  return out + 3;
}

/// One decimal below ten, unless it would be zero.
std::string with_unit(double value, std::string_view unit) {
  const double rounded = value < 10 ? std::round(value * 10) / 10 : std::round(value);
  return fmt::format("{:g} {}", rounded, unit);
}

std::string in_two_units(double small, int per_large, std::string_view large_unit,
                         std::string_view small_unit) {
  const auto whole = static_cast<std::uint64_t>(std::round(small));
  const std::string large = fmt::format("{} {}", readable_count(whole / per_large), large_unit);
  return whole % per_large == 0 ? large
                                : fmt::format("{} {} {}", large, whole % per_large, small_unit);
}

}  // namespace

std::string readable_count(std::uint64_t count) {
  std::string text = std::to_string(count);
  for (std::size_t at = text.size(); at > 3; at -= 3) text.insert(at - 3, 1, ',');
  return text;
}

std::string counted(std::uint64_t count, std::string_view noun, std::string_view plural) {
  if (count == 1) return fmt::format("1 {}", noun);
  if (plural.empty()) return fmt::format("{} {}s", readable_count(count), noun);
  return fmt::format("{} {}", readable_count(count), plural);
}

std::string readable_size(std::uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  constexpr std::array units{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  double value = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; value >= 1023.5; ++unit) value /= 1024;
  const int decimals = int{value < 9.995} + int{value < 99.95};
  return fmt::format("{:.{}f} {}", value, decimals, units.at(unit));
}

std::string readable_duration_us(double microseconds) {
  if (microseconds < 0) return "-" + readable_duration_us(-microseconds);
  if (microseconds < 999.5) return with_unit(microseconds, "us");
  if (microseconds < 999'500) return with_unit(microseconds / 1000, "ms");
  const double seconds = microseconds / 1e6;
  if (seconds < 59.5) return with_unit(seconds, "s");
  if (seconds < 3599.5) return in_two_units(seconds, 60, "min", "s");
  if (seconds < 86'370) return in_two_units(seconds / 60, 60, "h", "min");
  return in_two_units(seconds / 3600, 24, "d", "h");
}

std::string readable_duration_ms(std::int64_t milliseconds) {
  return milliseconds == 0 ? "0 s" : readable_duration_us(static_cast<double>(milliseconds) * 1000);
}

std::string readable_share(std::uint64_t part, std::uint64_t whole) {
  if (whole == 0) return "-";
  if (part == 0 || part == whole) return part == 0 ? "0%" : "100%";
  const double percent = 100 * static_cast<double>(part) / static_cast<double>(whole);
  if (percent < 0.05) return "<0.1%";
  return part < whole && percent >= 99.95 ? ">99.9%" : fmt::format("{:.1f}%", percent);
}

std::string readable_time(UnixMs time) {
  if (time < 0 || time >= year_10000) return fmt::format("{} ms (Unix time)", time);
  std::string text = iso_time(time);
  text[10] = ' ';
  text.resize(time % 1000 == 0 ? 19 : 23);
  return text + " UTC";
}

std::string iso_time(UnixMs time) {
  std::array<char, iso_time_length> text{};
  return {text.data(), write_iso_time(text.data(), time)};
}

char* write_iso_time(char* out, UnixMs time) {
  using namespace std::chrono;
  if (time < 0 || time >= year_10000) return std::to_chars(out, out + iso_time_length, time).ptr;
  const year_month_day date{sys_days{days{time / 86'400'000}}};
  const auto years = static_cast<unsigned>(static_cast<int>(date.year()));
  const auto of_day = static_cast<unsigned>(time % 86'400'000);
  write_two_digits(out, years / 100, ' ');
  out = write_two_digits(out + 2, years % 100, '-');
  out = write_two_digits(out, static_cast<unsigned>(date.month()), '-');
  out = write_two_digits(out, static_cast<unsigned>(date.day()), 'T');
  out = write_two_digits(out, of_day / 3'600'000, ':');
  out = write_two_digits(out, of_day / 60'000 % 60, ':');
  out = write_two_digits(out, of_day / 1000 % 60, '.');
  *out = static_cast<char>('0' + of_day / 100 % 10);
  return write_two_digits(out + 1, of_day % 100, 'Z');
}

}  // namespace rdbkit
