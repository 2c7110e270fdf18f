#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "aof/log/command_sink.hpp"
#include "libcore/flow/carried_key.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::aof {

/// A carried key that an output is to hold, as filters and edits have left it.
struct PlacedKey {
  /// It belongs to the source, which must stay open.
  const CarriedKey* carried = nullptr;
  /// Which source it comes from, since each has ids of its own.
  std::size_t source = 0;
  std::uint32_t db = 0;
  std::string name;
  /// If `is_deadline_in_doubt`, the key has either this one or none.
  std::optional<UnixMs> deadline;
  bool is_deadline_in_doubt = false;

  bool is_in_doubt() const { return is_deadline_in_doubt || carried->may_be_gone; }
  /// Its views last as long as this does. It has no deadline that is in doubt.
  KeyHeader header() const;
};

/// Carried keys whose steps depend on each other, with all the steps that they need.
class CarriedGroup {
 public:
  /// A value that the steps build.
  struct Member {
    /// Null for one that is needed only on the way, such as the deleted source of a merge.
    const PlacedKey* placed = nullptr;
    /// Where to build it. Set them before play().
    std::uint32_t db = 0;
    std::string name;
  };

  /// Receives the steps, with names in them.
  class Player {
   public:
    virtual ~Player() = default;
    /// A value to restore. It has no deadline.
    virtual void state(const KeyHeader& header, ValueReader& value) = 0;
    /// A module's command, or COPY.
    virtual void command(std::uint32_t db, Words words) = 0;
    /// Follows the step that has made a member, unless that was a COPY.
    virtual void created(const Member& /*member*/) {}
    /// The member must have a deadline from here on, which later commands may clear.
    virtual void possible_deadline(const Member& member, UnixMs deadline) = 0;
  };

  /// Every key is in one group. The keys must outlive the groups.
  static std::vector<CarriedGroup> of(std::span<const PlacedKey* const> keys);
  static std::vector<CarriedGroup> of(std::span<const PlacedKey> keys);

  std::map<CarriedId, Member>& members() { return members_; }
  const std::map<CarriedId, Member>& members() const { return members_; }
  /// One of its keys.
  const PlacedKey& first_key() const { return *first_key_; }
  /// Whether a command other than COPY, or a rule, joins two members. They must then be built in
  /// one database.
  bool needs_one_database() const;
  bool links_series() const;
  /// The database in which to build them then: `wanted`, unless the steps would have another result
  /// there. Throws Error with kind `unsupported` if no database suits all the steps.
  std::uint32_t database_near(std::uint32_t wanted) const;
  /// Whether the steps could reach a series in database 0 that has a member's name.
  bool looks_into_database_zero() const;
  /// Whether play() calls possible_deadline().
  bool has_deadline_steps() const { return !deadline_steps_.empty(); }
  /// Tells it from the other groups of its source.
  std::uint64_t last_step_number() const { return steps_.back()->number; }

  /// `missing_name` is for a series that a rule names and that is not built. No key may have it.
  void play(Player& player, const std::string& missing_name) const;

 private:
  static void add_groups(std::span<const PlacedKey* const> keys, std::vector<CarriedGroup>& groups);
  void play_state(const CarriedStep& step, Player& player, const std::string& missing_name) const;
  void play_command(const CarriedStep& step, Player& player) const;
  void play_copy(const CarriedStep& step, Player& player) const;

  std::map<CarriedId, Member> members_;
  const PlacedKey* first_key_ = nullptr;
  /// In order.
  std::vector<const CarriedStep*> steps_;
  /// The steps of kind `deadline` that still matter.
  std::map<const CarriedStep*, UnixMs> deadline_steps_;
};

}  // namespace rdbkit::aof
