#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace rdbkit {

/// What a target may be unable to hold. Later versions add kinds.
enum class LossKind : std::uint8_t {
  field_ttls,
  functions,
  arrays,
  stream_details,
  vector_sets,
  key_metadata,
  /// The keys and other data of a module that exists only for the other family of servers.
  modules,
  /// The deadlines that KeyDB and Dragonfly give to members of sets and sorted sets.
  member_ttls,
  /// KeyDB's scheduled scripts.
  cron_jobs,
  /// Keys of a type that only their writer has, such as Valkey's path hash.
  foreign_types,
  /// Dragonfly's mark against eviction, and its memcached flags.
  key_flags,
};

/// Every kind that this version knows, in the order of their numbers.
inline constexpr std::array all_loss_kinds{
    LossKind::field_ttls,  LossKind::functions,     LossKind::arrays,   LossKind::stream_details,
    LossKind::vector_sets, LossKind::key_metadata,  LossKind::modules,  LossKind::member_ttls,
    LossKind::cron_jobs,   LossKind::foreign_types, LossKind::key_flags};

/// A fixed word, such as "field-ttls".
std::string_view name_of(LossKind kind);

}  // namespace rdbkit
