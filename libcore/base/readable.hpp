#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "rdbkit/clock.hpp"

/// Figures as people read them.
namespace rdbkit {

/// "1,234,567"
std::string readable_count(std::uint64_t count);
/// "1 key", "1,200 keys". The plural adds an s unless it is given.
std::string counted(std::uint64_t count, std::string_view noun, std::string_view plural = {});

/// "512 B", "1.50 KiB", "23.4 MiB"
std::string readable_size(std::uint64_t bytes);

/// "40 us", "12 ms", "1.5 s", "3 h 20 min", "2 d 4 h"
std::string readable_duration_us(double microseconds);
std::string readable_duration_ms(std::int64_t milliseconds);

/// "12.5%", and "-" for a share of nothing.
std::string readable_share(std::uint64_t part, std::uint64_t whole);

/// "2026-03-01 12:00:00 UTC", with milliseconds if there are any.
std::string readable_time(UnixMs time);

/// "2026-03-01T12:00:00.000Z", or plain milliseconds outside the years 1970 to 9999.
std::string iso_time(UnixMs time);
/// The same without allocating. `out` needs room for 24 characters. Returns the end.
char* write_iso_time(char* out, UnixMs time);

}  // namespace rdbkit
