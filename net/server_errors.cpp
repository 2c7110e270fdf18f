#include "net/server_errors.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "libcore/base/text.hpp"

namespace rdbkit::net {
namespace {

struct RefusalAdvice {
  /// How the error starts.
  std::string_view error;
  std::string_view advice;
};

constexpr std::string_view slots_advice =
    "try again when the cluster is settled, or wait longer with --timeout";

constexpr std::array refusal_advice{
    RefusalAdvice{"OOM", "the server is out of memory: raise its maxmemory, or restore fewer keys"},
    RefusalAdvice{"READONLY", "the server is a read-only replica: restore into its master"},
    RefusalAdvice{"MASTERDOWN", "the server is a replica: restore into its master"},
    RefusalAdvice{"NOAUTH", "give the password in REDISCLI_AUTH or with --askpass"},
    RefusalAdvice{"NOPERM", "grant the user that permission, or name another user in the URL"},
    RefusalAdvice{"LOADING", "try again when the server has loaded its own data"},
    RefusalAdvice{"BUSY ", "try again when the script has ended"},
    RefusalAdvice{"MISCONF", "the server cannot save: see its log"},
    RefusalAdvice{"NOREPLICAS", "wait for its replicas, or lower min-replicas-to-write"},
    RefusalAdvice{"CLUSTERDOWN", slots_advice},
    RefusalAdvice{"TRYAGAIN", slots_advice},
    RefusalAdvice{"MOVED", slots_advice},
    RefusalAdvice{"ASK", slots_advice},
    RefusalAdvice{"ERR Protocol error",
                  "raise the server's proto-max-bulk-len, or tell its limits with --set"},
    RefusalAdvice{"ERR DB index", "choose another database, with --map-db FROM:TO or in the URL"},
    RefusalAdvice{"ERR unknown command", "the server's settings rename or disable that command"},
    RefusalAdvice{"ERR Bad data format",
                  "if the value is a module's, load that module or use --drop-module; otherwise "
                  "`rdb-inspect check` finds what is wrong with it"},
};

}  // namespace

Error server_refusal(ReplyView reply, std::string_view what) {
  constexpr std::size_t longest_shown = 300;
  std::string_view shown =
      reply.text().substr(0, std::min(longest_shown, reply.text().find(", with args beginning")));
  if (shown.ends_with('.')) shown.remove_suffix(1);
  Error error{ErrorKind::system,
              "the server refused " + std::string{what} + ": " + printable(shown)};
  for (const RefusalAdvice& known : refusal_advice) {
    if (reply.text().starts_with(known.error)) error.with_advice(std::string{known.advice});
  }
  return error;
}

bool is_denial(ReplyView reply) {
  if (!reply.is_error()) return false;
  const std::string text = to_lower(reply.text());
  const auto says = [&text](std::string_view words) { return text.find(words) != text.npos; };
  if (reply.error_code() == "NOPERM") return !says("to access");  // else a key is at fault
  return says("unknown command") || says("unknown subcommand") || says("unsupported") ||
         says("not supported") || says("not allowed");
}

ReplyView first_error_in(ReplyView reply) {
  if (reply.is_error()) return reply;
  for (const ReplyView item : reply.items()) {
    if (item.is_error()) return item;
  }
  return {};
}

}  // namespace rdbkit::net
