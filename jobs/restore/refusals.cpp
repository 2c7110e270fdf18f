#include "jobs/restore/refusals.hpp"

#include <string_view>

#include "libcore/base/phrase_format.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::jobs {

Phrase restore_advice_for(net::ReplyView reply) {
  const auto is = [reply](std::string_view start) { return reply.text().starts_with(start); };
  if (is("OOM")) return "the server is out of memory: raise its maxmemory, or restore fewer keys";
  if (is("READONLY")) return "the server is a read-only replica: restore into its master";
  if (is("MASTERDOWN")) return "the server is a replica: restore into its master";
  if (is("ERR DB index") || is("ERR unsupported through a proxy")) {
    return phrase("choose another database, with {} or in the URL",
                  Remedy{Remedy::db_map, "FROM:TO"});
  }
  if (is("ERR Bad data format")) {
    return phrase(
        "if the value is a module's, load that module or use {}; otherwise `{}` finds what is "
        "wrong with it",
        Remedy::dropped_modules, Remedy::check);
  }
  return {};
}

Error restore_refusal(net::ReplyView reply, const Phrase& what) {
  return net::server_refusal(reply, what).with_advice(restore_advice_for(reply));
}

}  // namespace rdbkit::jobs
