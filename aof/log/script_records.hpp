#pragma once

#include <optional>
#include <string_view>

#include "aof/log/command_names.hpp"
#include "aof/log/record.hpp"

namespace rdbkit::aof {

/// Whether the record is an EVAL, an EVALSHA or a SCRIPT.
bool is_script_record(const Record& record, const CommandNames& names);

/// Whether it is one of these, or an FCALL, and runs Lua code.
bool runs_script(const Record& record, const CommandNames& names);

/// The script that an EVAL or a SCRIPT LOAD puts into a server's cache.
std::optional<std::string_view> script_brought_by(const Record& record, const CommandNames& names);

}  // namespace rdbkit::aof
