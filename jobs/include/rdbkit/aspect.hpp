#pragma once

#include <cstdint>
#include <string_view>

namespace rdbkit {

/// A way in which two copies of a key differ. diff() and the verification of a restore each report
/// those that they can tell apart, and count the rest under `value` or `groups`.
enum class Aspect : std::uint8_t {
  missing,  ///< The server lacks the key. It comes alone.
  type,
  value,
  deadline,
  field_deadlines,
  groups,  ///< A stream's consumer groups.
  consumers,
  pending_entries,  ///< Their ids, or the consumers that hold them.
  delivery_times,
  delivery_counts,
  counters,  ///< Such as a stream's counts of the entries that were added and read.
  cursor,    ///< Where ARINSERT goes on in an array.
  unknown,   ///< Module commands in a log wrote one copy, so the values cannot be compared.
};

/// The enumerator's own name, such as "field_deadlines".
std::string_view name_of(Aspect aspect);

}  // namespace rdbkit
