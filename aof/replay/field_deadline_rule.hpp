#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "aof/log/record.hpp"
#include "libcore/flow/removal_listener.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit::aof {

/// What a loading server does with a hash field whose deadline has passed. This is the one thing in
/// which the families differ enough to give different data.
enum class PastFieldDeadline {
  kept,     ///< Valkey: later records still see the field.
  deleted,  ///< Redis: the field goes at once.
  unknown,  ///< Meeting one is an Error.
};

PastFieldDeadline past_field_deadline_on(const std::optional<Server>& writer);

/// Applies that rule to a keyspace, which by itself only records deadlines during a replay.
class FieldDeadlineRule {
 public:
  FieldDeadlineRule(Keyspace& keyspace, PastFieldDeadline rule, bool remembers_deletions)
      : keyspace_(&keyspace), rule_(rule), remembers_deletions_(remembers_deletions) {}

  void after_dump();
  void after_command(Database& database, const Record& record) {
    if (database.keys_with_field_deadlines().size() != 0 || !deleted_.empty()) {
      look_at(database, record);
    }
  }

  std::uint64_t deleted_fields() const { return deleted_fields_; }
  /// Tells of the deleted fields that the log itself never removed or set again. A server that
  /// loaded the log before their deadline still has them.
  void report_deletions(RemovalListener& listener) const;

 private:
  void look_at(Database& database, const Record& record);
  void apply(Database& database, std::string_view key);
  void forget(std::uint32_t db, const Record& record);

  Keyspace* keyspace_;
  PastFieldDeadline rule_;
  bool remembers_deletions_;
  std::uint64_t deleted_fields_ = 0;
  std::map<std::pair<std::uint32_t, std::string>, std::set<std::string, std::less<>>> deleted_;
};

}  // namespace rdbkit::aof
