#pragma once

#include <cstdint>

#include "libcore/commands/command_context.hpp"

namespace rdbkit {

/// Where Redis and Valkey differ in the commands on field deadlines.
struct FieldDeadlineRules {
  UnixMs latest_deadline;
  /// Added to a time in milliseconds before it is cut to seconds.
  std::int64_t rounding;
  bool takes_options_after_fields;
  /// XX may be combined with GT or LT.
  bool combines_conditions;
  /// HSETEX takes NX and XX, which are about the key.
  bool takes_key_conditions;
};

inline constexpr FieldDeadlineRules redis_field_rules{.latest_deadline = (UnixMs{1} << 46) - 1,
                                                      .rounding = 999,
                                                      .takes_options_after_fields = true,
                                                      .combines_conditions = false,
                                                      .takes_key_conditions = false};
inline constexpr FieldDeadlineRules valkey_field_rules{.latest_deadline = INT64_MAX,
                                                       .rounding = 500,
                                                       .takes_options_after_fields = false,
                                                       .combines_conditions = true,
                                                       .takes_key_conditions = true};
/// A log may come from either family, so its replay takes whatever one of them takes.
inline constexpr FieldDeadlineRules logged_field_rules{.latest_deadline = INT64_MAX,
                                                       .rounding = redis_field_rules.rounding,
                                                       .takes_options_after_fields = true,
                                                       .combines_conditions = true,
                                                       .takes_key_conditions = true};

inline const FieldDeadlineRules& field_deadline_rules(const CommandContext& c) {
  if (c.origin() == Origin::log) return logged_field_rules;
  return c.server().family == Family::valkey ? valkey_field_rules : redis_field_rules;
}

}  // namespace rdbkit
