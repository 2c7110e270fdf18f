#pragma once

#include <cstdint>
#include <string_view>

#include "rdbkit/value_type.hpp"

namespace rdbkit {

/// Hears of the removals that a master would propagate. Views last for the call only.
class RemovalListener {
 public:
  virtual ~RemovalListener() = default;

  virtual void key_expired(std::uint32_t db, std::string_view key) = 0;
  /// Removing a hash's last field removes the key, with no further call.
  virtual void field_expired(std::uint32_t db, std::string_view key, std::string_view field) = 0;
  /// The same for a member of a set or a sorted set, to which KeyDB gave a deadline.
  virtual void member_expired(std::uint32_t db, std::string_view key, ValueType type,
                              std::string_view member) = 0;
  virtual void key_evicted(std::uint32_t db, std::string_view key) = 0;
};

}  // namespace rdbkit
