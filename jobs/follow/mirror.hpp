#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "jobs/convert/pipeline.hpp"
#include "jobs/follow/follow_state.hpp"
#include "jobs/follow/state_file.hpp"
#include "jobs/live/live_server.hpp"
#include "jobs/restore/covered_keys.hpp"
#include "jobs/restore/destination.hpp"
#include "rdbkit/follow.hpp"

namespace rdbkit::jobs {

/// Thrown when the target cannot be brought up to date from the changes alone.
struct CopyAgain {
  /// Such as "the source has swapped two databases". Safe to print.
  std::string reason;
};

/// The two sides of a follow job while both are connected, and what is known of them. All parts of
/// the job share it.
struct Mirror {
  /// As the user gave them. The Destination's rule for conflicts may be another.
  const RestoreOptions& options;
  LiveServer& source;
  Destination& target;
  Conversion conversion;
  FollowState& state;
  const StateFile& state_file;
  FollowStatus& status;

  CoveredKeys covered{target, conversion};
  /// A selected key has been written on the source since this was last cleared.
  bool has_seen_write = false;

  void save() const { state_file.save(state); }

  bool selects(std::uint32_t db, std::string_view name) const {
    return selects_db(conversion.selection, db) && selects_name(conversion.selection, name);
  }
  /// Then only a key's value can tell whether a change concerned a selected key.
  bool filters_types() const { return !conversion.selection.types.empty(); }
  /// The target's database for one in which the source has a selected key. Throws Error if the keys
  /// of another go there too.
  std::uint32_t place(std::uint32_t source_db);

  /// Whether the target had this key by itself, and the source has had none of that name since.
  bool is_own_key(std::uint32_t target_db, std::string_view name) const {
    return !state.own_keys.empty() && state.own_keys.contains(own_key_hash(target_db, name));
  }
  /// Call before a value of the source is written. Throws Error if it would replace one of the
  /// target's own keys against the user's rule.
  void see_value(const KeyHeader& header, std::uint32_t source_db);
  /// Call with the outcome of a conversion, which drops what has expired before anyone sees it.
  void see_expired(std::uint64_t keys, std::uint64_t fields);
  /// Whether a key or a field that was sent could expire on the target by now.
  bool may_expire_early() const;

  /// Call for each compaction rule between two time series.
  void see_rule(std::string_view from, std::string_view into);
  /// Throws CopyAgain if the key may be a time series with a rule, which its DUMP leaves out.
  void check_has_no_rule(std::string_view name) const;

  /// Throws Error unless a flush on the source may remove keys from the target.
  void check_may_flush() const;
};

}  // namespace rdbkit::jobs
