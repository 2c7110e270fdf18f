#pragma once

#include <functional>
#include <set>
#include <string>

#include "aof/log/command_names.hpp"
#include "aof/replay/log_listener.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "rdb/check/check_target.hpp"
#include "rdb/check/findings.hpp"

namespace rdbkit::aof {

/// Finds the records that stop a server from starting on a log, and those that it skips or misreads
/// although their writer ran them. It runs nothing, and reports each cause once.
class RecordCheck {
 public:
  using Reporter = std::function<void(rdb::Finding)>;

  RecordCheck(const std::vector<CommandRename>& renames, Reporter reporter);

  /// What a server finds out by looking up the record's command. That is all that it does with an
  /// unfinished transaction. Returns whether the record is understood.
  bool check_lookup(const rdb::CheckTarget& target, const Record& record,
                    const LogPosition& position);
  /// That, and then what happens when the record runs.
  void check(const rdb::CheckTarget& target, const Record& record, const LogPosition& position);

 private:
  std::optional<rdb::Finding> judge_lookup(const Profile& target, const Record& record) const;
  bool repeats_library(const Record& record);
  void report(rdb::Finding finding, const Record& record, const LogPosition& position);

  CommandNames names_;
  Reporter reporter_;
  std::set<std::string> reported_causes_;
  std::set<std::size_t> judged_libraries_;
};

}  // namespace rdbkit::aof
