#include "tools/restore/server_library.hpp"

#include "libcore/base/text.hpp"
#include "libcore/keyspace/function_libraries.hpp"
#include "tools/restore/server_errors.hpp"

namespace rdbkit::tools {

bool says_library_exists(ReplyView reply, const std::string& name) {
  return reply.text().starts_with("ERR Library '" + name + "' already exists");
}

ServerLibrary::ServerLibrary(RestoreContext& context, std::string_view code)
    : context_(&context), code_(code), name_(FunctionLibraries::name_in(code).value_or("")) {}

void ServerLibrary::load() {
  check_allowed();
  Client& client = context_->client;
  while (masters_done_ < client.master_count()) {
    const std::size_t master = masters_done_++;
    if (presence_on(master) == Presence::same) continue;
    const KeptReply reply = context_->conflicts.if_present == IfPresent::replace
                                ? client.call(master, {"FUNCTION", "LOAD", "REPLACE", code_})
                                : client.call(master, {"FUNCTION", "LOAD", code_});
    if (!reply.view().is_error()) continue;
    if (!says_library_exists(reply.view(), name_)) {
      throw server_refusal(reply.view(), "the function library " + quote(name_))
          .in_file(client.address_of(master).text());
    }
    settle_conflict();
  }
}

bool ServerLibrary::is_on_every_master() const {
  for (std::size_t master = 0; master < context_->client.master_count(); ++master) {
    if (presence_on(master) != Presence::same) return false;
  }
  return true;
}

ServerLibrary::Presence ServerLibrary::presence_on(std::size_t master) const {
  const KeptReply reply =
      context_->client.call(master, {"FUNCTION", "LIST", "LIBRARYNAME", name_, "WITHCODE"});
  for (const ReplyView library : reply.view().items()) {
    if (library.field("library_name").text() != name_) continue;
    return library.field("library_code").text() == code_ ? Presence::same : Presence::different;
  }
  return Presence::absent;
}

void ServerLibrary::check_allowed() const {
  if (context_->facts.allows_functions) return;
  throw Error{ErrorKind::unsupported,
              "the library " + quote(name_) + " needs FUNCTION LOAD, which the server denies"}
      .in_file(context_->server_name())
      .with_advice("allow it, or leave functions out with --lossy=functions");
}

void ServerLibrary::settle_conflict() const {
  if (context_->conflicts.if_present != IfPresent::error) return;
  throw context_->conflicts.error("another function library named " + quote(name_))
      .in_file(context_->server_name());
}

}  // namespace rdbkit::tools
