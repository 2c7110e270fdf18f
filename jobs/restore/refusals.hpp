#pragma once

#include "net/reply_parser.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/phrase.hpp"

namespace rdbkit::jobs {

/// The way out of an error reply that is particular to a restore, or an empty message.
Phrase restore_advice_for(net::ReplyView reply);

/// net::server_refusal(), with that advice.
Error restore_refusal(net::ReplyView reply, const Phrase& what);

}  // namespace rdbkit::jobs
