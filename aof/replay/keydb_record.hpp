#pragma once

#include <cstdint>
#include <optional>

#include "aof/log/command_names.hpp"
#include "libcore/commands/command.hpp"
#include "rdb/check/check_target.hpp"
#include "rdb/check/findings.hpp"

namespace rdbkit::aof {

/// The records that KeyDB logs and Redis does not.
enum class KeydbRecord : std::uint8_t {
  member_deadline,  ///< PEXPIREMEMBERAT key member ms, for every form of EXPIREMEMBER.
  member_persist,   ///< PERSIST key member
  cron_job,         ///< KEYDB.CRON name SINGLE|REPEAT [start] interval script ...
  merged_key,       ///< KEYDB.MVCCRESTORE key stamp deadline payload, after a full sync.
  peer_write,       ///< RREPLAY peer command db stamp
};

/// Nothing for any other record, and for one with the wrong number of arguments.
std::optional<KeydbRecord> find_keydb_record(const Record& record, const CommandNames& names);

/// The same, but quick for the ordinary commands, which all pass through here.
inline std::optional<KeydbRecord> as_keydb_record(const Record& record, const CommandNames& names) {
  const bool is_ordinary =
      record.command != nullptr && (record.words.size() != 3 || record.command->arity != 2);
  return is_ordinary ? std::nullopt : find_keydb_record(record, names);
}

/// What the target does when it loads such a record.
rdb::Finding judge_keydb_record(const rdb::CheckTarget& target, KeydbRecord kind);

}  // namespace rdbkit::aof
