#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "aof/carry/carried_value.hpp"
#include "aof/log/module_commands.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit::aof {

/// Takes the place of the modules in a replay. It runs none of their commands: it puts a
/// CarriedValue under each key that one writes, and adds the command to that value's steps.
///
/// It goes by one fact about logs: a server logs a command only if the command did something. So a
/// record shows that its arguments were valid, and can show that a key existed or did not.
class Carrier {
 public:
  struct Options {
    /// See StepMaker.
    bool keeps_records = true;
    /// Records have been left out of the log, so that later ones prove nothing about a key.
    bool is_log_incomplete = false;
    /// The server has `ts-compaction-policy`, so it makes series and rules that no record names.
    bool has_compaction_policy = false;
  };

  Carrier(Keyspace& keyspace, const Options& options)
      : keyspace_(&keyspace), options_(options), steps_(options.keeps_records) {}

  /// Returns why a server would skip the command, or nothing if it would not. Throws CannotCarry if
  /// its effect on other keys or on later commands cannot be known.
  std::optional<std::string> carry(Database& database, const ModuleCommand& command, Words words);

  /// Begins to carry the module value under `name`, unless it is carried already.
  CarriedValue& carried(Database& database, std::string_view name);
  /// Removes a key that may have been gone, now that a record shows it. Throws as require_proof().
  void conclude_gone(Database& database, std::string_view name);
  /// Throws CannotCarry unless records can be taken as proof.
  void require_proof(std::string_view key) const;

  void note_gap() { options_.is_log_incomplete = true; }
  Keyspace& keyspace() const { return *keyspace_; }
  StepMaker& steps() { return steps_; }
  /// Whether any key has been carried, or has been in doubt, so far.
  bool has_carried() const { return has_carried_; }
  bool has_had_doubts() const { return has_had_doubts_; }

 private:
  /// A command whose keys are not triples, or one key's share of a command whose keys are.
  struct Call {
    Database& database;
    const ModuleCommand& command;
    Words words;
    /// Which words are keys. The first is the one that it writes.
    std::vector<std::size_t> key_words;

    Call(Database& in, const ModuleCommand& called, Words with);
    std::string_view key(std::size_t index = 0) const { return words[key_words[index]]; }
  };

  std::optional<std::string> carry_triples(Database& database, const ModuleCommand& command,
                                           Words words);
  std::optional<std::string> why_it_fails(const Call& call);
  void refuse_if_unclear(const Call& call) const;

  void apply(const Call& call);
  void change_samples(const Call& call, CarriedValue& series);
  std::optional<std::string> apply_to_rule(const Call& call);
  CarriedValue& written_value(const Call& call);
  std::shared_ptr<CarriedStep> step_of(const Call& call, const std::vector<CarriedValue*>& changed);
  void doubt_deadline(const Call& call, CarriedValue& value);
  void doubt_existence(CarriedValue& value);
  CarriedValue& put(Database& database, std::string_view name, ModuleId module);
  void remove(Database& database, std::string_view name);

  Keyspace* keyspace_;
  Options options_;
  StepMaker steps_;
  bool has_carried_ = false;
  bool has_had_doubts_ = false;
};

}  // namespace rdbkit::aof
