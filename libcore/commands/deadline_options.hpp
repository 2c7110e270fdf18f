#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/commands/command_context.hpp"

/// The arguments with which commands set the deadline of a key or of a hash field.
namespace rdbkit {

/// How a command gives or reports a deadline.
struct TimeForm {
  std::int64_t unit_ms = 1;
  /// The time counts from 1970. Otherwise it counts from now.
  bool absolute = false;

  friend bool operator==(const TimeForm&, const TimeForm&) = default;
};

namespace time_form {
inline constexpr TimeForm seconds{.unit_ms = 1000};
inline constexpr TimeForm milliseconds{.unit_ms = 1};
inline constexpr TimeForm unix_seconds{.unit_ms = 1000, .absolute = true};
inline constexpr TimeForm unix_milliseconds{.unit_ms = 1, .absolute = true};
}  // namespace time_form

/// Reads argument `index` as a deadline, as EXPIRE does. Fails if the result overflows.
UnixMs deadline_argument(const CommandContext& c, std::size_t index, TimeForm form);
/// The same for the string commands, which also refuse a time of 0 or less.
UnixMs positive_deadline_argument(const CommandContext& c, std::size_t index, TimeForm form);
/// The same for hash fields. It refuses a negative time, and one beyond the server's limit.
UnixMs field_deadline_argument(const CommandContext& c, std::size_t index, TimeForm form);

/// NX, XX, GT and LT, as EXPIRE and HEXPIRE take them. Each command says which may be combined.
struct DeadlineConditions {
  bool if_none = false;     ///< NX
  bool if_any = false;      ///< XX
  bool if_later = false;    ///< GT
  bool if_earlier = false;  ///< LT

  /// Notes the condition that stands at `index`. Returns false for any other word.
  bool take(const CommandContext& c, std::size_t index);

  /// Whether `wanted` may replace `current`. No deadline counts as an infinitely late one.
  bool allow(std::optional<UnixMs> current, UnixMs wanted) const {
    if (!current) return !if_any && !if_later;
    return !if_none && (!if_later || wanted > *current) && (!if_earlier || wanted < *current);
  }
};

enum class DeadlineOf : std::uint8_t { key, field };

/// The choice among EX, PX, EXAT, PXAT and one word that takes no time: KEEPTTL or PERSIST.
class DeadlineOption {
 public:
  /// Give `word` in capitals, since an error reply may quote it.
  DeadlineOption(DeadlineOf subject, std::string_view word) : subject_(subject), word_(word) {}

  /// If one of these options stands at `index`, moves `index` to its last word and returns true.
  ///
  /// For a key, the same option may be repeated. A different one, or one that lacks its time, gives
  /// false, so that the caller reports a syntax error. For a field, any second option fails.
  bool take(const CommandContext& c, std::size_t& index);

  bool is_given() const { return has_word_ || has_time(); }
  bool has_word() const { return has_word_; }
  bool has_time() const { return form_.has_value(); }

  /// Reads the time, and fails if it is invalid. Servers do this after all other options for a key,
  /// and at once for a field.
  std::optional<UnixMs> deadline(const CommandContext& c) const {
    if (!form_) return std::nullopt;
    return subject_ == DeadlineOf::key ? positive_deadline_argument(c, time_at_, *form_)
                                       : field_deadline_argument(c, time_at_, *form_);
  }

 private:
  DeadlineOf subject_;
  std::string_view word_;
  bool has_word_ = false;
  std::optional<TimeForm> form_;
  std::size_t time_at_ = 0;
};

}  // namespace rdbkit
