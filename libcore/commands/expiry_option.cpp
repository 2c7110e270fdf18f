#include "libcore/commands/expiry_option.hpp"

#include <string>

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
  return deadline;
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

bool ExpiryOption::take(const CommandContext& c, std::size_t& index) {
  if (c.is(index, word_) && !has_time()) {
    has_word_ = true;
    return true;
  }
  const std::optional<TimeForm> form = time_form_named(c.args[index]);
  if (!form || index + 1 == c.args.size() || has_word_ || (has_time() && *form != form_)) {
    return false;
  }
  form_ = *form;
  time_at_ = ++index;
  return true;
}

void propagate_as_set(CommandContext& c, std::string_view key, std::string_view text,
                      std::optional<UnixMs> deadline) {
  if (!c.propagating()) return;
  if (!deadline) return c.propagate({"SET", key, text});
  NumberBuffer buffer;
  c.propagate({"SET", key, text, "PXAT", format_integer(*deadline, buffer)});
}

}  // namespace rdbkit
