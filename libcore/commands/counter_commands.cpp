// Strings as numbers.

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <string>

#include "libcore/commands/deadline_options.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/key_slot.hpp"
#include "libcore/commands/long_double.hpp"
#include "libcore/commands/propagate_as_set.hpp"

namespace rdbkit {
namespace counter_family {
namespace {

template <class Number>
Number require(const std::optional<Number>& number, std::string_view error) {
  if (!number) fail_command(error);
  return *number;
}

std::int64_t integer_in(const KeySlot& key) {
  return require(parse_integer(key.text().value_or("0")), errors::not_integer);
}

long double float_in(const KeySlot& key) {
  return require(parse_long_double(key.text().value_or("0")), errors::not_float);
}

void add_to_counter(CommandContext& c, std::int64_t increment) {
  KeySlot key = KeySlot::to_write(c, c.args[1]);
  std::int64_t sum = 0;
  if (__builtin_add_overflow(integer_in(key), increment, &sum)) fail_command(errors::overflow);
  NumberBuffer buffer;
  key.set_text(format_integer(sum, buffer), key.deadline());
  c.add_changes();
  c.reply.integer(sum);
}

void incr(CommandContext& c) { add_to_counter(c, 1); }
void decr(CommandContext& c) { add_to_counter(c, -1); }
void incrby(CommandContext& c) { add_to_counter(c, c.integer(2)); }

void decrby(CommandContext& c) {
  const std::int64_t decrement = c.integer(2);
  if (decrement != INT64_MIN) return add_to_counter(c, -decrement);
  // Only Redis 6.2 takes this and logs it. There the negation wraps around.
  if (c.origin() != Origin::log) fail_command("ERR decrement would overflow");
  add_to_counter(c, INT64_MIN);
}

void incrbyfloat(CommandContext& c) {
  KeySlot key = KeySlot::to_write(c, c.args[1]);
  const long double old = float_in(key);
  const long double sum = old + require(parse_long_double(c.args[2]), errors::not_float);
  if (!std::isfinite(sum)) fail_command("ERR increment would produce NaN or Infinity");
  const std::string text = format_long_double(sum);
  key.set_text(text, key.deadline());
  c.add_changes();
  // The result is propagated, since long double differs from one CPU to another.
  propagate_as_set(c, c.args[1], text, key.deadline());
  c.reply.string(text);
}

struct IncrexOptions {
  std::optional<std::string_view> increment;
  std::optional<std::string_view> lower_bound;
  std::optional<std::string_view> upper_bound;
  bool by_float = false;
  bool saturates = false;
  /// ENX: a key that has a deadline keeps it.
  bool only_first_deadline = false;
  DeadlineOption expiry{DeadlineOf::key, "PERSIST"};
};

/// INCREX on integers. `Sum` holds any sum or difference of two of them.
struct IntegerArithmetic {
  using Number = std::int64_t;
  using Sum = __int128_t;

  static Sum parse(std::string_view text, const std::string& what) {
    return require(parse_integer(text), "ERR " + what + " is not an integer or out of range");
  }
  static void check_increment(Sum /*increment*/) {}
  static Sum value_of(const KeySlot& key) { return integer_in(key); }
  static std::string text_of(Sum value) { return std::to_string(static_cast<Number>(value)); }
  static void reply(ReplyWriter& writer, Sum value) { writer.integer(static_cast<Number>(value)); }
};

struct FloatArithmetic {
  using Number = long double;
  using Sum = long double;

  static Sum parse(std::string_view text, const std::string& what) {
    return require(parse_long_double(text), "ERR " + what + " is not a valid float");
  }
  static void check_increment(Sum increment) {
    if (std::isinf(increment)) fail_command("ERR BYFLOAT increment cannot be Infinity");
  }
  static Sum value_of(const KeySlot& key) {
    const Sum value = float_in(key);
    if (std::isinf(value)) fail_command("ERR value cannot be Infinity");
    return value;
  }
  static std::string text_of(Sum value) { return format_long_double(value); }
  static void reply(ReplyWriter& writer, Sum value) { writer.string(text_of(value)); }
};

template <class Arithmetic>
typename Arithmetic::Sum increment_of(const IncrexOptions& options) {
  const auto increment = Arithmetic::parse(options.increment.value_or("1"), "Increment");
  Arithmetic::check_increment(increment);
  return increment;
}

IncrexOptions parse_increx(const CommandContext& c) {
  IncrexOptions options;
  for (std::size_t i = 2; i < c.args.size(); ++i) {
    if ((c.is(i, "byint") || c.is(i, "byfloat")) && !options.increment) {
      options.by_float = c.is(i, "byfloat");
      options.increment = c.arg(++i);
      // A bad increment is reported before whatever is wrong after it.
      if (options.by_float) {
        increment_of<FloatArithmetic>(options);
      } else {
        increment_of<IntegerArithmetic>(options);
      }
    } else if (c.is(i, "lbound") && !options.lower_bound) {
      options.lower_bound = c.arg(++i);
    } else if (c.is(i, "ubound") && !options.upper_bound) {
      options.upper_bound = c.arg(++i);
    } else if (c.is(i, "saturate") && !options.saturates) {
      options.saturates = true;
    } else if (c.is(i, "enx") && !options.only_first_deadline) {
      options.only_first_deadline = true;
    } else if (options.expiry.is_given() || !options.expiry.take(c, i)) {
      fail_command(errors::syntax);
    }
    if (options.only_first_deadline && options.expiry.has_word()) fail_command(errors::syntax);
  }
  return options;
}

void store_increx_result(CommandContext& c, KeySlot& key, std::string_view text,
                         const IncrexOptions& options, std::optional<UnixMs> deadline) {
  const bool keeps_deadline =
      deadline ? options.only_first_deadline && key.deadline() : !options.expiry.has_word();
  if (keeps_deadline) {
    deadline = key.deadline();
  } else if (deadline && c.is_due(*deadline)) {
    return key.remove_instead(c, Removal::past_deadline);
  }
  key.set_text(text, deadline);
  c.add_changes();
  propagate_as_set(c, c.args[1], text, deadline);
}

template <class Arithmetic>
void increment_within_bounds(CommandContext& c, const IncrexOptions& options) {
  using Sum = typename Arithmetic::Sum;
  constexpr Sum least = std::numeric_limits<typename Arithmetic::Number>::lowest();
  constexpr Sum most = std::numeric_limits<typename Arithmetic::Number>::max();

  const Sum increment = increment_of<Arithmetic>(options);
  const Sum lower = options.lower_bound ? Arithmetic::parse(*options.lower_bound, "LBOUND") : least;
  const Sum upper = options.upper_bound ? Arithmetic::parse(*options.upper_bound, "UBOUND") : most;
  if (lower > upper) fail_command("ERR LBOUND can't be greater than UBOUND");
  if (options.only_first_deadline && !options.expiry.has_time()) {
    fail_command("ERR ENX flag requires an expiration");
  }
  const std::optional<UnixMs> deadline = options.expiry.deadline(c);

  KeySlot key = KeySlot::to_write(c, c.args[1]);
  const Sum old = Arithmetic::value_of(key);
  const Sum bounded = std::clamp(old + increment, lower, upper);
  const bool applies = options.saturates || bounded == old + increment;
  const Sum result = applies ? bounded : old;
  if (result - old < least || result - old > most) {
    fail_command("ERR applied increment would overflow");
  }
  if (applies) store_increx_result(c, key, Arithmetic::text_of(result), options, deadline);
  c.reply.array(2);
  Arithmetic::reply(c.reply, result);
  Arithmetic::reply(c.reply, result - old);
}

void increx(CommandContext& c) {
  const IncrexOptions options = parse_increx(c);
  if (options.by_float) return increment_within_bounds<FloatArithmetic>(c, options);
  increment_within_bounds<IntegerArithmetic>(c, options);
}

using namespace command_flag;

constexpr std::array table{
    implement("incr", grows, incr),
    implement("decr", grows, decr),
    implement("incrby", grows, incrby),
    implement("decrby", grows, decrby),
    implement("incrbyfloat", grows, incrbyfloat),
    implement("increx", grows, increx),
};

}  // namespace
}  // namespace counter_family

CommandFamily counter_commands() { return counter_family::table; }

}  // namespace rdbkit
