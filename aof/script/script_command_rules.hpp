#pragma once

#include <optional>
#include <string_view>

#include "aof/log/record.hpp"
#include "libcore/keyspace/database.hpp"
#include "libcore/profile/server.hpp"
#include "rdbkit/reply.hpp"

/// What Redis up to 6.2 lets a script do with each command. It logs the script itself, so it sees
/// to it that the script does the same whenever it runs. Names are the usual ones, in lower case.
namespace rdbkit::aof {

/// Such as MULTI or BLPOP. It knows only the commands that the engine has.
bool is_barred_from_scripts(std::string_view name);

/// Whether the reply has no order of its own, so that the server sorts it for a script.
bool has_unordered_reply(std::string_view name);

/// The first release that takes the command's reply to depend on chance or on the clock, and
/// therefore rejects a write after it. Empty if none does.
std::optional<Release> random_since(std::string_view name);

/// Whether chance or the clock decides what this call does to the data. A server logs such a
/// script all the same, and gets another result each time that it loads the log.
bool writes_by_chance(const Record& command, const Database& database);

/// The engine follows the newest Redis. This says whether `server` may take a call that the engine
/// has refused with `reply`, or refuse one that it has taken. None is a call that a server logs.
bool may_answer_otherwise(const Server& server, const Record& command, const Reply& reply);

}  // namespace rdbkit::aof
