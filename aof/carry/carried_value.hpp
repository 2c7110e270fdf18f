#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "aof/log/command_sink.hpp"
#include "libcore/flow/carried_key.hpp"
#include "libcore/keyspace/database.hpp"
#include "libcore/values/value.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {

/// The outcome of a record depends on what only a module knows.
class CannotCarry final : public Error {
 public:
  CannotCarry(std::string cause, std::string_view key)
      : Error(ErrorKind::unsupported, std::move(cause)) {
    in_key(std::string{key});
  }
};

/// Makes the ids and the steps of one replay.
class StepMaker {
 public:
  /// Unless it `keeps_records`, steps are empty and build on nothing, which is enough for an audit.
  explicit StepMaker(bool keeps_records) : keeps_records_(keeps_records) {}

  CarriedId new_id() { return ++last_id_; }
  std::shared_ptr<CarriedStep> step(CarriedStep::Kind kind, std::vector<CarriedStep::KeyUse> keys,
                                    CarriedSteps builds_on);
  std::shared_ptr<CarriedStep> state(ModuleId module, std::string_view items,
                                     std::vector<CarriedStep::KeyUse> keys);
  std::shared_ptr<CarriedStep> command(Words words, std::vector<CarriedStep::KeyUse> keys,
                                       CarriedSteps builds_on);

 private:
  bool keeps_records_;
  CarriedId last_id_ = no_carried_id;
  std::uint64_t last_number_ = 0;
};

struct SeriesRule;

/// Stands in the keyspace for a value that module commands have written. So the engine's own
/// commands rename, move, overwrite and delete it, and its steps go when it does.
class CarriedValue final : public Value {
 public:
  /// `steps` must outlive every call but the destructor's.
  CarriedValue(StepMaker& steps, ModuleId module);

  /// Null unless the entry holds one. `entry` may be null.
  static CarriedValue* in(const Entry* entry);

  const CarriedKey& key() const { return key_; }
  CarriedId id() const { return key_.id; }

  /// Makes `step` the last one. It must build on those that were.
  void advance_to(const std::shared_ptr<CarriedStep>& step) { key_.last_steps.assign(1, step); }
  /// Adds a step that was made for another value.
  void also_need(std::shared_ptr<CarriedStep> step) { key_.last_steps.push_back(std::move(step)); }
  /// As advance_to(), for a step that leaves nothing of the old value. The earlier steps are
  /// dropped as soon as the deadline does not depend on them.
  void replace_by(const std::shared_ptr<CarriedStep>& step);

  void set_may_be_gone(bool may_be_gone);
  /// Call before making a step that may or may not clear the key's `deadline`.
  void doubt_deadline(UnixMs deadline);
  /// The key's deadline is that of its entry again.
  void settle_deadline();

  /// For a time series, the rules of which it is the source or the destination.
  std::vector<std::shared_ptr<SeriesRule>> rules;
  /// For a time series, a time after which it has no sample.
  std::uint64_t latest_time = 0;

  ValueType type() const override { return ValueType::module; }
  Encoding encoding() const override { return Encoding::raw; }
  std::uint64_t size() const override { return 0; }
  bool is_void() const override { return false; }
  std::size_t allocated_bytes() const override { return sizeof(CarriedValue); }
  /// Adds the step for a COPY. As on a server, the copy of a series has no rules.
  std::unique_ptr<Value> clone() const override;
  ValueStart start() const override;
  /// Throws Error with kind `unsupported`.
  void feed(ValueSink& sink) const override;

 private:
  StepMaker* steps_;
  CarriedKey key_;
  /// The step that last replaced the value, while the deadline still depends on earlier ones. A
  /// copy may depend on them for good, so making one forgets this.
  mutable std::shared_ptr<CarriedStep> replacement_;
};

/// Null if there is no such key. It finds expired keys too.
inline Entry* find_entry(const Database& database, std::string_view name) {
  return database.find(database.hashed(name));
}

}  // namespace rdbkit::aof
