#include "net/server_errors.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::net {
namespace {

Phrase general_advice_for(ReplyView reply, Remedy::Kind password) {
  const auto is = [reply](std::string_view start) { return reply.text().starts_with(start); };
  if (is("NOAUTH")) return phrase("give the password in {}", password);
  if (is("NOPERM")) return "grant the user that permission, or name another user in the URL";
  if (is("LOADING")) return "try again when the server has loaded its own data";
  if (is("BUSY ")) return "try again when the script has ended";
  if (is("MISCONF")) return "the server cannot save: see its log";
  if (is("NOREPLICAS")) return "wait for its replicas, or lower min-replicas-to-write";
  if (is("CLUSTERDOWN") || is("TRYAGAIN") || is("MOVED") || is("ASK")) {
    return phrase("try again when the cluster is settled, or wait longer with {}", Remedy::timeout);
  }
  if (is("ERR Protocol error")) {
    return phrase("raise the server's proto-max-bulk-len, or tell its limits with {}",
                  Remedy::setting);
  }
  if (is("ERR unknown command")) return "the server's settings rename or disable that command";
  return {};
}

}  // namespace

Error server_refusal(ReplyView reply, const Phrase& what, Remedy::Kind password) {
  constexpr std::size_t longest_shown = 300;
  std::string_view shown =
      reply.text().substr(0, std::min(longest_shown, reply.text().find(", with args beginning")));
  if (shown.ends_with('.')) shown.remove_suffix(1);
  Error error{ErrorKind::system, phrase("the server refused {}: {}", what, printable(shown))};
  error.with_advice(general_advice_for(reply, password));
  return is_passing_refusal(reply) ? error.as_transient() : error;
}

bool is_passing_refusal(ReplyView reply) {
  constexpr auto codes = std::to_array<std::string_view>(
      {"LOADING", "BUSY", "MASTERDOWN", "NOMASTERLINK", "READONLY", "REDIRECT", "NOREPLICAS",
       "CLUSTERDOWN", "TRYAGAIN", "MOVED", "ASK"});
  return std::ranges::count(codes, reply.error_code()) != 0;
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
