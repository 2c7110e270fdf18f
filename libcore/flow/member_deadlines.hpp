#pragma once

#include <functional>
#include <map>
#include <string>

#include "libcore/flow/key_flow.hpp"

namespace rdbkit {

/// The deadlines that KeyDB keeps beside a hash, a set or a sorted set. A deadline outlives its
/// member, so some may name members that the value does not have.
struct MemberDeadlines {
  std::map<std::string, UnixMs, std::less<>> by_member;

  bool empty() const { return by_member.empty(); }
};

constexpr bool can_have_member_deadlines(ValueType type) {
  return type == ValueType::hash || type == ValueType::set || type == ValueType::zset;
}

/// Sends a key in the terms of Redis and Valkey. A hash's deadlines go to its fields. Those of a
/// set or a sorted set are announced after it as foreign data.
///
/// Unlike other readers, `value` must allow several calls.
void send_with_member_deadlines(KeyHeader header, ValueReader& value,
                                const MemberDeadlines& deadlines, KeySink& sink);

/// Such as "the TTL of 3 members".
std::string describe_loss_of(const MemberDeadlines& deadlines);

}  // namespace rdbkit
