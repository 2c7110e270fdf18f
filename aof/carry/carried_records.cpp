#include "aof/carry/carried_records.hpp"

#include <fmt/core.h>

#include <initializer_list>
#include <string>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/hash.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {
namespace {

class GroupWriter final : private CarriedGroup::Player {
 public:
  GroupWriter(const std::optional<Server>& writer, const Server& target, KeySink& states,
              DatasetCommands& out)
      : target_(&target),
        is_new_to_valkey_(target.family == Family::valkey &&
                          (!writer || writer->family != Family::valkey)),
        states_(&states),
        out_(&out) {}

  void write(CarriedGroup& group) {
    const std::string prefix = temporary_prefix(group);
    name_members(group, prefix);
    group.play(*this, prefix + std::to_string(no_carried_id));

    // All are moved before any is renamed, or a series would lose its rules to those left behind.
    for (const auto& [id, member] : group.members()) {
      if (member.placed == nullptr) {
        send(member.db, {"DEL", member.name});
      } else if (member.db != member.placed->db) {
        send(member.db, {"MOVE", member.name, std::to_string(member.placed->db)});
      }
    }
    for (const auto& [id, member] : group.members()) {
      if (member.placed != nullptr) finish_key(member, *member.placed, group);
    }
  }

  std::uint64_t commands() const { return commands_; }

 private:
  /// In a cluster, the keys of a group lie in one slot, and so do names that start like this.
  static std::string temporary_prefix(const CarriedGroup& group) {
    const PlacedKey& key = group.first_key();
    return fmt::format("{{{}}}:rdbkit-carried:{:016x}:", hash_tag(key.name),
                       hash_bytes(key.name, group.last_step_number()));
  }

  static void name_members(CarriedGroup& group, const std::string& prefix) {
    const std::uint32_t home = group.database_near(group.first_key().db);
    const bool needs_one_database = group.needs_one_database();
    const bool hides_names = group.looks_into_database_zero();
    for (auto& [id, member] : group.members()) {
      const PlacedKey* key = member.placed;
      const bool is_built_in_place =
          key != nullptr && !hides_names && (key->db == home || !needs_one_database);
      member.db = is_built_in_place ? key->db : home;
      member.name = is_built_in_place ? key->name : prefix + std::to_string(id);
    }
  }

  void finish_key(const CarriedGroup::Member& member, const PlacedKey& key,
                  const CarriedGroup& group) {
    if (member.name != key.name) send(key.db, {"RENAME", member.name, key.name});
    if (key.deadline && !key.is_deadline_in_doubt) {
      send(key.db, {"PEXPIREAT", key.name, std::to_string(*key.deadline)});
    } else if (!key.deadline && group.has_deadline_steps()) {
      send(key.db, {"PERSIST", key.name});
    }
  }

  void state(const KeyHeader& header, ValueReader& value) override { states_->key(header, value); }

  void command(std::uint32_t db, Words words) override {
    if (words[0] == "COPY" && !has_command(*target_, words[0])) {
      throw Error{ErrorKind::unsupported, judge_command(*target_, words).cause}
          .in_key(std::string{words[2]})
          .with_advice("load the log into a server and run BGREWRITEAOF");
    }
    if (is_new_to_valkey_ && (equals_ignoring_case(words[0], "json.merge") ||
                              equals_ignoring_case(words[0], "json.numpowby"))) {
      throw Error{ErrorKind::unsupported, "valkey-json has no command " + to_upper(words[0])}
          .in_key(std::string{words[1]})
          .with_advice(phrase("load the log into Redis and run BGREWRITEAOF first; if Valkey wrote "
                              "it, say so with {}",
                              Remedy::written_by));
    }
    out_->command_in(db, words);
    ++commands_;
  }

  void possible_deadline(const CarriedGroup::Member& member, UnixMs deadline) override {
    send(member.db, {"PEXPIREAT", member.name, std::to_string(deadline)});
  }

  void send(std::uint32_t db, std::initializer_list<std::string_view> words) {
    command(db, {words.begin(), words.size()});
  }

  const Server* target_;
  /// A Valkey that logged a command had it, whichever JSON module it ran.
  bool is_new_to_valkey_;
  KeySink* states_;
  DatasetCommands* out_;
  std::uint64_t commands_ = 0;
};

}  // namespace

std::uint64_t write_carried_keys(std::span<const PlacedKey> keys,
                                 const std::optional<Server>& writer, const Server& target,
                                 KeySink& states, DatasetCommands& out) {
  GroupWriter groups{writer, target, states, out};
  for (CarriedGroup& group : CarriedGroup::of(keys)) groups.write(group);
  return groups.commands();
}

}  // namespace rdbkit::aof
