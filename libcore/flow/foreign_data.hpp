#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "libcore/flow/member_deadlines.hpp"
#include "rdbkit/clock.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/loss_kind.hpp"
#include "rdbkit/value_type.hpp"

namespace rdbkit {

/// Something in a source that no target can hold, so that it cannot flow as a key or within one.
/// A source announces it in its place. Jobs that write list it as a loss, and the others warn.
struct ForeignData {
  LossKind kind = LossKind::foreign_types;
  std::uint32_t db = 0;
  std::string key;
  /// The type of the key, which flows without this data. Empty if the data is the whole key.
  std::optional<ValueType> part_of;
  /// The key's own deadline.
  std::optional<UnixMs> deadline;
  /// Such as "the deadlines of 3 members" or "the whole path hash". Safe to print.
  std::string what;
  /// The deadlines that `what` counts, if the key's header had them too. A filter that edits them
  /// or drops their members does so in both places.
  MemberDeadlines members;
  /// The type of the key, if `part_of` says that it is a module's.
  ModuleId module;

  bool is_whole_key() const { return !part_of; }
  /// For a sink that has no way to report a loss.
  Error refusal() const;
};

/// Stands in for the key of one of KeyDB's scheduled scripts.
ForeignData lost_cron_job(const KeyHeader& header);

}  // namespace rdbkit
