#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "aof/log/command_sink.hpp"
#include "jobs/follow/expiry_audit.hpp"
#include "jobs/follow/mirror.hpp"

namespace rdbkit::jobs {

/// What a command does to its one key. It decides what the target's reply must be.
enum class Effect : std::uint8_t {
  /// The outcome does not depend on what the key held.
  overwrites,
  /// It changes the value in place.
  modifies,
  /// The same, and it answers 0 if its condition fails.
  modifies_if,
  /// These two answer 0 if there was nothing to remove, as after an expiry.
  removes_key,
  removes_fields,
  sets_deadline,
  clears_deadline,
  /// It answers 1 for each field that it found.
  changes_field_deadlines,
};

/// One record of a shard's stream.
struct ChangePlace {
  std::uint32_t db = 0;
  /// Where it ends.
  std::uint64_t offset = 0;
  /// The target may have run it already.
  bool is_in_doubt = false;
  std::chrono::microseconds seen_at{0};
};

/// Sends one shard's changes to the target, each as a command with one key. Any key that a command
/// cannot be trusted to bring up to date is marked as stale. It applies the filters.
class ChangeWriter {
 public:
  ChangeWriter(Mirror& mirror, std::size_t shard, ExpiryAudit& audit);

  void begin_record(const ChangePlace& place) { place_ = place; }
  const ChangePlace& place() const { return place_; }
  /// Call now and then, as time passes.
  void look_at_clock() { may_expire_early_ = mirror_->may_expire_early(); }

  /// `type` is that of the values which the command is for, if it is for one only.
  void forward(std::string_view key, aof::Words words, Effect effect,
               std::optional<ValueType> type);
  /// Has the key read again from the source.
  void recopy(std::uint32_t db, std::string_view key, Need need = Need::always);
  /// Call before forwarding a command that sets a deadline.
  void see_deadline(UnixMs deadline);
  void see_field_deadlines();
  /// Call before forwarding a command that changes a field and keeps its deadline.
  void watch_field(std::string_view key, std::string_view field);

  /// The requests that have had no reply.
  std::uint64_t unconfirmed() const { return unconfirmed_; }

 private:
  bool can_forward(std::string_view key, Effect effect);
  /// `entry` may be null.
  void see_change_of(StaleKeys::Entry* entry) const;
  /// `note` goes to the handler with the source's database.
  void send(std::string_view key, aof::Words words, net::Request::Handler handler, Effect note);
  void hear(const net::Request& request, net::ReplyView reply);
  void mark_wrong(const net::Request& request);
  StaleKeys& stale() const { return mirror_->state.shards[shard_].stale; }

  Mirror* mirror_;
  std::size_t shard_;
  ExpiryAudit* audit_;
  ChangePlace place_;
  bool may_expire_early_;
  std::uint64_t unconfirmed_ = 0;
};

}  // namespace rdbkit::jobs
