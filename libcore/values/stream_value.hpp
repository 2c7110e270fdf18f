#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "libcore/values/consumer_group.hpp"
#include "libcore/values/idempotency_table.hpp"
#include "libcore/values/stream_entries.hpp"
#include "libcore/values/value_builder.hpp"

namespace rdbkit {

/// What removing an entry does about the groups that still refer to it.
enum class ReferencePolicy {
  keep,        ///< KEEPREF: it stays in their pending lists.
  drop,        ///< DELREF: it leaves them too.
  only_acked,  ///< ACKED: it is removed only once every group has read and acknowledged it.
};

class StreamValue final : public Value {
 public:
  static constexpr ValueType static_type = ValueType::stream;
  using Groups = std::map<std::string, ConsumerGroup, std::less<>>;

  /// An empty stream, as the profile's server makes one.
  explicit StreamValue(const Profile& profile);
  StreamValue() = default;
  StreamValue(const StreamValue&) = delete;
  StreamValue& operator=(const StreamValue&) = delete;

  const StreamEntries& entries() const { return entries_; }
  StreamId last_id() const { return last_id_; }
  const StreamHistory& history() const { return history_; }

  /// `id` must be above last_id().
  void append(StreamId id, std::span<const std::string_view> fields_and_values,
              const EncodingLimits& limits);
  bool erase(StreamId id);
  TrimResult trim(const TrimGoal& goal, ReferencePolicy policy);
  /// For XSETID.
  void set_counters(StreamId last_id, std::uint64_t entries_added, StreamId max_deleted_id);

  const Groups& groups() const { return groups_; }
  const ConsumerGroup* find_group(std::string_view name) const;
  ConsumerGroup* find_group(std::string_view name);
  /// Null if the name is taken.
  ConsumerGroup* add_group(std::string_view name);
  bool remove_group(std::string_view name);

  /// Moves a group on to the entry `id`, counting it as read where deletions allow.
  void advance(ConsumerGroup& group, StreamId id) const;
  /// How many entries the group has yet to read, if that can be known.
  std::optional<std::int64_t> lag(const ConsumerGroup& group) const;
  /// Whether some group has yet to read or to acknowledge the entry.
  bool is_referenced(StreamId id) const;
  /// Removes it from every pending list. Returns whether it was in any.
  bool drop_references(StreamId id);

  /// Null while it has only the default settings.
  const IdempotencyTable* find_idempotency() const { return idempotency_.get(); }
  IdempotencyTable& idempotency();

  ValueType type() const override { return static_type; }
  Encoding encoding() const override { return Encoding::stream; }
  std::uint64_t size() const override { return entries_.length(); }
  bool is_void() const override { return false; }
  std::size_t allocated_bytes() const override;
  std::uint64_t free_effort() const override;
  /// The size of the radix tree in which a server would keep the blocks.
  std::uint64_t radix_nodes() const;
  std::unique_ptr<Value> clone() const override;
  ValueStart start() const override;
  void feed(ValueSink& sink) const override;

 private:
  friend class StreamBuilder;

  bool has_deletions_from(StreamId id) const;
  std::optional<std::uint64_t> entries_up_to(StreamId id) const;

  StreamEntries entries_;
  StreamId last_id_;
  StreamHistory history_;
  /// False under servers that have no such thing to save or to lose, unless a dump brought it.
  bool saves_history_ = false;
  bool saves_idempotency_ = false;
  /// Declared before the groups, which update it as they are destroyed.
  std::size_t group_bytes_ = 0;
  Groups groups_;
  std::unique_ptr<IdempotencyTable> idempotency_;
};

std::unique_ptr<ValueBuilder> make_stream_builder(const Profile& profile);

}  // namespace rdbkit
