#pragma once

#include <optional>

#include "aof/log/command_names.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {

/// Why the engine cannot replay a command, judged by its words alone. Empty if it can, and for a
/// command that changes no data.
///
/// The kind is `unsupported` for a record that some server may well run, such as an FCALL or a
/// module's command, and `damaged` for one that lacks arguments or whose name looks garbled.
std::optional<Error> why_unrunnable(const Record& record, const CommandNames& names);

/// The way past a record that cannot be replayed.
Phrase advice_to_copy_history();

bool has_wrong_arity(const Record& record, const CommandNames& names);

}  // namespace rdbkit::aof
