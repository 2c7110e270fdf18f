#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "aof/carry/carried_value.hpp"
#include "libcore/keyspace/keyspace.hpp"

/// A rule makes the samples of one time series change another, which no record names.
///
/// A server keeps a rule as a pair of names: each series names the other. Deleting or moving one of
/// them does nothing to the rule at once. The server drops it when it next needs the rule and does
/// not find the other series. These functions do the same for carried series.
namespace rdbkit::aof {

/// Both of its series share it.
struct SeriesRule {
  struct End {
    /// `no_carried_id` if the series was not there when the other one began to be carried.
    CarriedId id = no_carried_id;
    std::string name;
  };

  End source;
  End destination;
  /// After these steps, both series exist and have the rule.
  CarriedSteps made_by;
  /// Set once one of the series has dropped the rule.
  std::shared_ptr<CarriedStep> dropped_by;
};

/// Whether the entry holds a time series that is not carried, and that has a source or rules.
bool is_stored_series_with_links(const Entry& entry);

/// Begins to carry the stored series `name`, together with all that its rules connect it to.
/// Throws CannotCarry, before it changes anything, if the rules cannot be known.
void carry_stored_series(Keyspace& keyspace, Database& database, std::string_view name,
                         StepMaker& steps);

/// Drops the rules whose other series is no longer beside `series` in `database`.
void drop_broken_rules(const Database& database, CarriedValue& series, StepMaker& steps);

/// `series` itself, and then every series that its new samples may change.
std::vector<CarriedValue*> series_fed_by(const Database& database, CarriedValue& series,
                                         StepMaker& steps);

/// Throws CannotCarry if a change to the old samples of the series `name`, which lies outside
/// database 0, would reach a series in `first_database`. See CarriedStep::database.
void refuse_rule_across_databases(const Database& first_database, std::string_view name,
                                  const CarriedValue& series);

/// The rule of which `series` is the destination, or null.
SeriesRule* rule_feeding(const CarriedValue& series);

/// Throws CannotCarry if the source of `series` has another rule whose destination is called
/// `new_name`. After a RENAME both rules would feed `series`, which no command can bring about.
void refuse_second_rule(const Database& database, const CarriedValue& series,
                        std::string_view new_name);

/// Does what a server does to a series that has come to `name` by RENAME or COPY: it puts the new
/// name into its value and its rules. Does nothing for another type.
void rename_series(Keyspace& keyspace, Database& database, std::string_view name);

/// Throws CannotCarry if a series that has come to `name` by MOVE or RESTORE
/// completes a rule that a carried series had with another one, or had lost.
void refuse_revived_rule(const Database& database, std::string_view name);

}  // namespace rdbkit::aof
