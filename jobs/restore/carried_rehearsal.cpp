#include "jobs/restore/carried_rehearsal.hpp"

#include <string>
#include <vector>

#include "jobs/convert/carried_keys.hpp"
#include "jobs/restore/held_value.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/flow/value_shape.hpp"

namespace rdbkit::jobs {
namespace {

class GroupRehearsal final : private aof::CarriedGroup::Player, private KeySink {
 public:
  GroupRehearsal(const Conversion& conversion, Destination& destination, Rehearsal& rehearsal,
                 ValueTrials& trials)
      : destination_(&destination),
        rehearsal_(&rehearsal),
        trials_(&trials),
        states_(*conversion.target, conversion, *this),
        held_(destination.facts.server) {}

  void rehearse(const aof::CarriedGroup& group, const std::string& missing_name) {
    key_ = &group.first_key();
    group.play(*this, missing_name);
    for (const auto& [id, member] : group.members()) {
      add(member.db, {"PEXPIRE", member.name, "1"});
      add(member.db, {"EXISTS", member.name});
      add(member.db, {"UNLINK", member.name});
      if (member.placed != nullptr) rehearse_commit(member, *member.placed);
    }
  }

 private:
  void rehearse_commit(const aof::CarriedGroup::Member& member, const aof::PlacedKey& key) {
    const std::uint32_t db = destination_->databases.place(key.db);
    key_ = &key;
    if (key.is_in_doubt()) add(member.db, {"PTTL", member.name});
    if (db != member.db) add(member.db, {"MOVE", member.name, std::to_string(db)});
    if (key.deadline) add(db, {"PEXPIREAT", member.name, "1"});
    add(db, {"PERSIST", member.name});
    const bool replaces = destination_->conflicts.if_present == IfPresent::replace;
    add(db, {replaces ? "RENAME" : "RENAMENX", member.name, key.name});
  }

  void state(const KeyHeader& header, ValueReader& value) override { states_.key(header, value); }

  void key(const KeyHeader& header, ValueReader& value) override {
    KeyHeader named = header;
    named.name = key_->name;
    held_.hold(named, value);
    held_.reader().measure(shape_);
    destination_->planner.plan(named, shape_);  // It throws if the server cannot be sent the value.
    if (trials_->looks_for_flaws())
      trials_->look_for_flaws(named, KeyForm::restore, held_.reader());
    trials_->sample(named, header.db, held_.reader());
    add(header.db, {"RESTORE", header.name, "-1", ""});
  }

  void command(std::uint32_t db, aof::Words words) override {
    rehearsal_->add_command(db, key_->name, words);
  }
  void possible_deadline(const aof::CarriedGroup::Member& /*member*/, UnixMs /*at*/) override {}

  void add(std::uint32_t db, net::Request::Words words) {
    command(db, {words.begin(), words.size()});
  }

  Destination* destination_;
  Rehearsal* rehearsal_;
  ValueTrials* trials_;
  CarriedStateFit states_;
  HeldValue held_;
  ValueShape shape_;
  const aof::PlacedKey* key_ = nullptr;
};

}  // namespace

void rehearse_carried_keys(const CarriedPlan& plan, const Conversion& conversion,
                           Destination& destination, Rehearsal& rehearsal, ValueTrials& trials) {
  if (plan.groups.empty()) return;
  if (!destination.facts.allows_transactions) {
    throw Error{ErrorKind::unsupported,
                "a key that module commands wrote needs MULTI, which the server denies"}
        .in_key(plan.groups.front().first_key().name)
        .with_advice(phrase("allow it, or leave such keys out with {}", Remedy::dropped_modules));
  }
  if (destination.is_dry_run) {
    destination.cannot_judge(
        "whether the modules take the arguments of the log's commands, which only running them "
        "would show");
  }
  GroupRehearsal each{conversion, destination, rehearsal, trials};
  for (const aof::CarriedGroup& group : plan.groups) each.rehearse(group, plan.missing_name);
}

}  // namespace rdbkit::jobs
