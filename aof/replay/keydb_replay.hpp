#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "aof/log/log_files.hpp"
#include "aof/replay/keydb_record.hpp"
#include "libcore/base/diagnostics.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/flow/edited_hash.hpp"
#include "libcore/keyspace/keydb_state.hpp"

/// Replays what only KeyDB logs. Its deadlines follow other rules than the TTLs of hash fields:
/// HSET and HDEL leave one in place, and it applies again when its member returns. So until the log
/// has ended they stay apart from the values, as a KeydbState.
namespace rdbkit::aof {

/// KeyDB writes one file, in the format of Redis 6, and before 6.3 it gave a release of that as its
/// own. `writer` is what the log or the user says, if anything.
bool may_be_keydbs(const LogFiles& log, const std::optional<Server>& writer);

/// Takes KeyDB's deadlines and cron jobs out of a log's base while it is loaded.
class KeydbBase final : public ForwardingSink {
 public:
  using ForwardingSink::ForwardingSink;

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;

  /// Gives them to their keys, once `keyspace` has those.
  void attach_to(Keyspace& keyspace);
  /// For a log that another server has continued. That one dropped the deadlines when it loaded the
  /// base, and so does this, with a warning. It keeps the cron jobs.
  void drop_deadlines(std::string_view file, const Diagnostics& diagnostics);

 private:
  struct Key {
    std::uint32_t db = 0;
    std::string name;
    KeydbState state;
    /// Only for a cron job, which has no entry yet.
    std::optional<UnixMs> deadline;
  };

  std::vector<Key> keys_;
  EditedHash bare_hash_;
};

/// Runs KeyDB's own records in the database that `session` has selected.
class KeydbRecords {
 public:
  explicit KeydbRecords(Session& session) : session_(&session) {}

  /// Returns why KeyDB would skip the record, if it would. A peer's write is skipped without a
  /// word, since PeerWrites warns of those.
  std::optional<std::string> run(KeydbRecord kind, Words words);
  /// Gives the warnings that sum up the replay.
  void finish(const Diagnostics& diagnostics) const;

 private:
  std::optional<std::string> set_member_deadline(Words words);
  void remove_member_deadline(std::string_view key, std::string_view member);
  std::optional<std::string> schedule(Words words);
  std::optional<std::string> merge_key(Words words);

  Session* session_;
  std::uint64_t unmerged_keys_ = 0;
};

}  // namespace rdbkit::aof
