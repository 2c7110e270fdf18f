#pragma once

#include <cstdint>

#include "libcore/flow/edited_hash.hpp"
#include "libcore/flow/expiry_rule.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/live_members.hpp"
#include "libcore/flow/removal_listener.hpp"

namespace rdbkit {

/// As master, leaves out the keys, hash fields and KeyDB's members that have expired at `now`, and
/// a collection that has no others. As replica, passes everything on.
class RoleFilter final : public ForwardingSink {
 public:
  RoleFilter(Role role, UnixMs now, KeySink& next, RemovalListener* listener = nullptr)
      : ForwardingSink(next), role_(role), now_(now), listener_(listener) {}

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;

  /// Includes the hashes that lost their last field.
  std::uint64_t expired_keys() const { return expired_keys_; }
  /// Includes the members of sets and sorted sets.
  std::uint64_t expired_fields() const { return expired_fields_; }

 private:
  void pass_live_fields(const KeyHeader& header, ValueReader& hash);
  void pass_live_members(const KeyHeader& header, ValueReader& collection);
  void pass_live_deadlines(ForeignData data);

  Role role_;
  UnixMs now_;
  RemovalListener* listener_;
  EditedHash live_fields_;
  LiveMembers live_members_;
  std::uint64_t expired_keys_ = 0;
  std::uint64_t expired_fields_ = 0;
};

}  // namespace rdbkit
