#pragma once

#include <string_view>

#include "aof/log/command_sink.hpp"
#include "libcore/scripting/script_host.hpp"
#include "rdbkit/reply.hpp"

namespace rdbkit::aof {

/// Turns the engine's reply to a command into the one that Redis 6.2 gives a script. The engine
/// answers as the newest Redis does, and only in RESP2. `name` is the command's usual one.
ScriptReply reply_for_script(std::string_view name, Words words, Reply reply, Protocol protocol);

}  // namespace rdbkit::aof
