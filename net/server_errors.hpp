#pragma once

#include "net/reply_parser.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/phrase.hpp"

namespace rdbkit::net {

/// An error reply as an Error of kind `system`, with the way out where one is known.
/// `what` is what was refused, such as "the write".
Error server_refusal(ReplyView reply, const Phrase& what, Remedy::Kind password = Remedy::password);

/// Whether an error reply comes from a state that passes, such as loading or a failover.
bool is_passing_refusal(ReplyView reply);

/// Whether the reply says that this user may not run the command, or that there is no such command.
bool is_denial(ReplyView reply);

/// An error reply, or the first one in the reply to EXEC, or else a nil.
ReplyView first_error_in(ReplyView reply);

}  // namespace rdbkit::net
