#pragma once

#include <set>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/log/log_files.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/profile/accepted_commands.hpp"

namespace rdbkit::aof {

/// Works out which servers could have written a log, from its layout and from what is in it.
/// A server can load what it wrote, so each record rules out those that would not understand it.
class PossibleWriters {
 public:
  PossibleWriters(Layout layout, const std::vector<CommandRename>& renames);

  void see_dump(const SourceInfo& dump);
  void see(const Record& record);

  /// Oldest first within each family, and never empty: what would rule them all out is ignored.
  const std::vector<Server>& servers() const { return servers_; }
  /// False if anything had to be ignored, as in a log that was pieced together by hand.
  bool is_consistent() const { return is_consistent_; }
  /// For any release, whether or not it has a row in the table.
  bool includes(const Server& server) const;

 private:
  void see_contents(const Record& record);
  /// Keeps the servers that pass the test, unless none does. Returns whether any did.
  template <class Test>
  bool narrow_to(Test passes);
  void require(const Since& since);
  void require(RdbFormat format);
  /// KeyDB counts as a possible writer only once one of its own records has come.
  void require_keydb();

  CommandNames names_;
  std::vector<Server> servers_;
  bool is_consistent_ = true;
  Since required_;
  std::vector<RdbFormat> formats_;
  std::set<std::size_t> judged_libraries_;
};

/// No server that keeps a log loads Dragonfly's own records, so none wrote a log on such a base.
inline bool has_no_possible_writer(const SourceInfo& base) {
  return base.is_from_dragonfly() && !base.private_records.empty();
}

}  // namespace rdbkit::aof
