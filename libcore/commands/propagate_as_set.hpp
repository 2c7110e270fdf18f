#pragma once

#include <optional>
#include <string_view>

#include "libcore/commands/command_context.hpp"

namespace rdbkit {

/// Propagates the command as a SET that gives the key this text and this deadline, or none.
inline void propagate_as_set(CommandContext& c, std::string_view key, std::string_view text,
                             std::optional<UnixMs> deadline) {
  if (!c.propagating()) return;
  if (!deadline) return c.propagate({"SET", key, text});
  NumberBuffer buffer;
  c.propagate({"SET", key, text, "PXAT", format_integer(*deadline, buffer)});
}

}  // namespace rdbkit
