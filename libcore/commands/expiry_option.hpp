#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/commands/command_context.hpp"

namespace rdbkit {

/// How a command states a deadline.
struct TimeForm {
  std::int64_t unit_ms = 1;
  bool absolute = false;

  friend bool operator==(const TimeForm&, const TimeForm&) = default;
};

namespace time_form {
inline constexpr TimeForm seconds{1000, false};
inline constexpr TimeForm milliseconds{1, false};
inline constexpr TimeForm unix_seconds{1000, true};
inline constexpr TimeForm unix_milliseconds{1, true};
}  // namespace time_form

/// Argument `index` as an absolute deadline. Fails if that overflows.
UnixMs deadline_argument(const CommandContext& c, std::size_t index, TimeForm form);
/// The same for the string commands, which take no time of 0 or less.
UnixMs positive_deadline_argument(const CommandContext& c, std::size_t index, TimeForm form);

/// The choice among EX, PX, EXAT, PXAT and one word that takes no time, KEEPTTL or PERSIST.
class ExpiryOption {
 public:
  explicit ExpiryOption(std::string_view word) : word_(word) {}

  /// If an option that goes with the earlier ones stands at `index`, moves to its last argument.
  bool take(const CommandContext& c, std::size_t& index);

  bool has_word() const { return has_word_; }
  bool has_time() const { return time_at_ != 0; }
  /// Checks the time, which servers do only after all other options.
  std::optional<UnixMs> deadline(const CommandContext& c) const {
    if (!has_time()) return std::nullopt;
    return positive_deadline_argument(c, time_at_, form_);
  }

 private:
  std::string_view word_;
  bool has_word_ = false;
  std::size_t time_at_ = 0;
  TimeForm form_;
};

/// Propagates the command as a SET that gives the key this text and this deadline, or none.
void propagate_as_set(CommandContext& c, std::string_view key, std::string_view text,
                      std::optional<UnixMs> deadline);

}  // namespace rdbkit
