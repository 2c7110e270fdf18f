#include "rdb/format/future_dump.hpp"

#include <cstdio>

#include "libcore/base/numbers.hpp"
#include "libcore/profile/since.hpp"
#include "rdb/format/reader.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {

std::optional<std::string> writer_of_future_dump(ByteReader& input) {
  constexpr std::size_t header_size = 9;
  constexpr std::size_t enough = 64;
  try {
    ByteReader start{input.peek(enough)};
    const std::string_view header = start.take(header_size);
    const bool is_valkey = header.starts_with("VALKEY");
    const auto version = parse_unsigned(header.substr(is_valkey ? 6 : 5));
    if (!looks_like_dump(header) ||
        version <= (is_valkey ? newest_valkey_version : newest_redis_version)) {
      return std::nullopt;
    }

    const auto short_string = [&start] { return start.take(start.take_le<std::uint8_t>()); };
    if (start.take_le<std::uint8_t>() != opcode::aux ||
        short_string() != (is_valkey ? "valkey-ver" : "redis-ver")) {
      return std::nullopt;
    }
    Server writer = is_valkey ? listed_servers().back() : newest_redis();
    Release& release = writer.release;
    const std::string text{short_string()};
    const int numbers =
        std::sscanf(text.c_str(), "%4u.%4u.%4u", &release.major, &release.minor, &release.patch);
    if (numbers == 3 && is_newer_than_table(writer)) return writer.title();
  } catch (const Error&) {
    return std::nullopt;  // Whoever reads the file gets the same error.
  }
  return std::nullopt;
}

}  // namespace rdbkit::rdb
