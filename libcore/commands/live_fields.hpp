#pragma once

#include <optional>
#include <string_view>

#include "libcore/commands/command_context.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/values/hash_value.hpp"

namespace rdbkit {

/// A replica keeps expired fields until its master deletes them, and hides them from its clients.
inline bool is_hidden(const CommandContext& c, std::optional<UnixMs> deadline) {
  return deadline && (c.has_expired(*deadline) || c.session().overlooks_field(*deadline));
}

/// Also finds a field that is merely overlooked, whose deadline can be kept or replaced.
/// `hash` may be null.
inline std::optional<HashValue::Found> find_stored_field(const CommandContext& c,
                                                         const HashValue* hash,
                                                         std::string_view name) {
  const auto found = hash != nullptr ? hash->find(name) : std::nullopt;
  return found && found->deadline && c.has_expired(*found->deadline) ? std::nullopt : found;
}

/// `hash` may be null.
inline std::optional<HashValue::Found> find_live_field(const CommandContext& c,
                                                       const HashValue* hash,
                                                       std::string_view name) {
  const auto found = hash != nullptr ? hash->find(name) : std::nullopt;
  return found && is_hidden(c, found->deadline) ? std::nullopt : found;
}

/// Replies with the field's value or nil, and returns whether it was there.
inline bool reply_with_field(CommandContext& c, const HashValue* hash, std::string_view name) {
  const auto found = find_live_field(c, hash, name);
  found ? c.reply.element(found->value) : c.reply.nil();
  return found.has_value();
}

}  // namespace rdbkit
