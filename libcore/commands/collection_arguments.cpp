#include "libcore/commands/collection_arguments.hpp"

#include <cerrno>
#include <cmath>
#include <cstdlib>
#include <string>

#include "libcore/commands/long_double.hpp"

namespace rdbkit {

std::size_t parse_count(const CommandContext& c, std::size_t index, std::int64_t least,
                        std::string_view error) {
  const std::int64_t count = c.integer(index, error);
  if (count < least) fail_command(error);
  return static_cast<std::size_t>(count);
}

std::int64_t parse_signed_count(const CommandContext& c, std::size_t index) {
  const std::int64_t count = c.integer(index);
  if (count == INT64_MIN) {
    fail_command(
        "ERR value is out of range, value must between -9223372036854775807 and "
        "9223372036854775807");
  }
  return count;
}

std::optional<double> parse_lenient_double(std::string_view text, OutOfRange out_of_range) {
  if (const auto strict = parse_double(text)) return strict;
  const std::string terminated{text};
  char* end = nullptr;
  errno = 0;
  const double value = std::strtod(terminated.c_str(), &end);
  if (*end != '\0' || std::isnan(value) ||
      (errno == ERANGE && out_of_range == OutOfRange::refuse)) {
    return std::nullopt;
  }
  return value;
}

void check_timeout(const CommandContext& c, std::size_t index) {
  const auto seconds = parse_long_double(c.arg(index));
  if (!seconds) fail_command("ERR timeout is not a float or out of range");
  const long double milliseconds = std::ceil(*seconds * 1000);
  if (milliseconds < 0) fail_command("ERR timeout is negative");
  if (milliseconds + static_cast<long double>(c.now()) > static_cast<long double>(INT64_MAX)) {
    fail_command("ERR timeout is out of range");
  }
}

std::size_t parse_cardinality_limit(const CommandContext& c, std::size_t index) {
  std::size_t limit = 0;
  for (; index < c.args.size(); index += 2) {
    if (!c.is(index, "limit")) fail_command(errors::syntax);
    limit = parse_count(c, index + 1, 0, "ERR LIMIT can't be negative");
  }
  return limit == 0 ? SIZE_MAX : limit;
}

bool parse_choice(const CommandContext& c, std::size_t index, std::string_view first,
                  std::string_view second) {
  if (!c.is(index, first) && !c.is(index, second)) fail_command(errors::syntax);
  return c.is(index, first);
}

MultiPop parse_multi_pop(const CommandContext& c, PopForm form, std::string_view front,
                         std::string_view back) {
  const bool blocking = form == PopForm::blocking;
  const std::size_t first_key = blocking ? 3 : 2;
  const std::size_t keys = parse_count(c, first_key - 1, 1, "ERR numkeys should be greater than 0");
  std::size_t next = first_key + keys;
  MultiPop pop{.from_front = parse_choice(c, next++, front, back)};
  pop.keys = c.args.subspan(first_key, keys);
  if (c.is(next, "count")) {
    pop.count = parse_count(c, next + 1, 1, "ERR count should be greater than 0");
    next += 2;
  }
  if (next != c.args.size()) fail_command(errors::syntax);
  if (blocking) check_timeout(c, 1);
  return pop;
}

void propagate_pop(CommandContext& c, std::string_view command, std::string_view key,
                   std::size_t count) {
  if (count == 1) return c.propagate({command, key});
  NumberBuffer buffer;
  c.propagate({command, key, format_integer(static_cast<std::int64_t>(count), buffer)});
}

void store_result(CommandContext& c, std::string_view key, std::unique_ptr<Value> result,
                  std::uint64_t changes) {
  c.reply.integer(result->size());
  if (!result->is_void()) {
    c.put(key, std::move(result));
    c.changed(key, changes);
  } else if (c.remove(key)) {
    c.changed(key);
  }
}

}  // namespace rdbkit
