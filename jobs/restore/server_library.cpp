#include "jobs/restore/server_library.hpp"

#include "jobs/restore/conflict_error.hpp"
#include "jobs/restore/refusals.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/keyspace/function_libraries.hpp"

namespace rdbkit::jobs {

bool says_library_exists(net::ReplyView reply, const std::string& name) {
  return reply.text().starts_with("ERR Library '" + name + "' already exists");
}

ServerLibrary::ServerLibrary(Destination& destination, std::string_view code)
    : destination_(&destination),
      code_(code),
      name_(FunctionLibraries::name_in(code).value_or("")) {}

void ServerLibrary::load() {
  check_allowed();
  net::Dispatcher& dispatcher = destination_->dispatcher;
  while (masters_done_ < dispatcher.master_count()) {
    const std::size_t master = masters_done_++;
    if (presence_on(master) == Presence::same) continue;
    const net::KeptReply reply =
        destination_->conflicts.if_present == IfPresent::replace
            ? dispatcher.call(master, {"FUNCTION", "LOAD", "REPLACE", code_})
            : dispatcher.call(master, {"FUNCTION", "LOAD", code_});
    if (!reply.view().is_error()) continue;
    if (!says_library_exists(reply.view(), name_)) {
      throw restore_refusal(reply.view(), "the function library " + quote(name_))
          .in_file(dispatcher.address_of(master).text());
    }
    settle_conflict();
  }
}

bool ServerLibrary::is_on_every_master() const {
  for (std::size_t master = 0; master < destination_->dispatcher.master_count(); ++master) {
    if (presence_on(master) != Presence::same) return false;
  }
  return true;
}

ServerLibrary::Presence ServerLibrary::presence_on(std::size_t master) const {
  const net::KeptReply reply =
      destination_->dispatcher.call(master, {"FUNCTION", "LIST", "LIBRARYNAME", name_, "WITHCODE"});
  for (const net::ReplyView library : reply.view().items()) {
    if (library.field("library_name").text() != name_) continue;
    return library.field("library_code").text() == code_ ? Presence::same : Presence::different;
  }
  return Presence::absent;
}

void ServerLibrary::check_allowed() const {
  if (destination_->facts.allows_functions) return;
  throw Error{ErrorKind::unsupported,
              "the library " + quote(name_) + " needs FUNCTION LOAD, which the server denies"}
      .in_file(destination_->server_name())
      .with_advice(phrase("allow it, or leave functions out with {}",
                          Remedy{Remedy::allowed_losses, "functions"}));
}

void ServerLibrary::settle_conflict() const {
  if (destination_->conflicts.if_present != IfPresent::error) return;
  throw conflict_error(destination_->conflicts, "another function library named " + quote(name_))
      .in_file(destination_->server_name());
}

}  // namespace rdbkit::jobs
