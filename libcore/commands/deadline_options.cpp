#include "libcore/commands/deadline_options.hpp"

#include <string>

#include "libcore/commands/field_deadline_rules.hpp"

#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit {
namespace {

[[noreturn]] void fail_invalid_expire_time(const CommandContext& c) {
  fail_command("ERR invalid expire time in '" + std::string{c.name()} + "' command");
}

std::optional<TimeForm> time_form_named(std::string_view word) {
  if (equals_ignoring_case(word, "pxat")) return time_form::unix_milliseconds;
  if (equals_ignoring_case(word, "ex")) return time_form::seconds;
  if (equals_ignoring_case(word, "px")) return time_form::milliseconds;
  if (equals_ignoring_case(word, "exat")) return time_form::unix_seconds;
  return std::nullopt;
}

UnixMs to_deadline(const CommandContext& c, std::int64_t time, TimeForm form) {
  UnixMs deadline = 0;
  if (__builtin_mul_overflow(time, form.unit_ms, &deadline) ||
      __builtin_add_overflow(deadline, form.absolute ? 0 : c.now(), &deadline)) {
    fail_invalid_expire_time(c);
  }
  // A TTL of 0 or less asks for a deletion, whatever becomes of past deadlines.
  const bool is_deletion = !form.absolute && time <= 0;
  return is_deletion && c.keyspace().past_deadlines() != PastDeadlines::deleted ? 0 : deadline;
}

}  // namespace

UnixMs deadline_argument(const CommandContext& c, std::size_t index, TimeForm form) {
  return to_deadline(c, c.integer(index), form);
}

UnixMs positive_deadline_argument(const CommandContext& c, std::size_t index, TimeForm form) {
  const std::int64_t time = c.integer(index);
  if (time <= 0) fail_invalid_expire_time(c);
  return to_deadline(c, time, form);
}

UnixMs field_deadline_argument(const CommandContext& c, std::size_t index, TimeForm form) {
  if (index >= c.args.size()) fail_command("ERR missing expire time");
  const std::int64_t time = c.integer(index);
  if (time < 0) fail_command("ERR invalid expire time, must be >= 0");
  const UnixMs deadline = to_deadline(c, time, form);
  if (deadline > field_deadline_rules(c).latest_deadline) fail_invalid_expire_time(c);
  return deadline;
}

bool DeadlineConditions::take(const CommandContext& c, std::size_t index) {
  if (c.is(index, "nx")) {
    if_none = true;
  } else if (c.is(index, "xx")) {
    if_any = true;
  } else if (c.is(index, "gt")) {
    if_later = true;
  } else if (c.is(index, "lt")) {
    if_earlier = true;
  } else {
    return false;
  }
  return true;
}

bool DeadlineOption::take(const CommandContext& c, std::size_t& index) {
  const std::optional<TimeForm> form = time_form_named(c.args[index]);
  if (!form && !c.is(index, word_)) return false;
  if (subject_ == DeadlineOf::key) {
    const bool lacks_time = form && index + 1 == c.args.size();
    if (lacks_time || (is_given() && form != form_)) return false;
  } else if (is_given()) {
    fail_command("ERR Only one of EX, PX, EXAT, PXAT or " + std::string{word_} +
                 " arguments can be specified");
  }
  form_ = form;
  has_word_ = !form;
  if (form) time_at_ = ++index;
  return true;
}

}  // namespace rdbkit
