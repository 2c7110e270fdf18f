#include "jobs/live/source_node.hpp"

#include "libcore/base/phrase_format.hpp"
#include "net/info_text.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::jobs {

SourceNode::SourceNode(const LiveAccess& access, const net::Endpoint& endpoint)
    : access_(&access),
      // READONLY lets a cluster's replica serve reads.
      dispatcher_({.route = access.route,
                   .stop = access.stop,
                   .only_node = endpoint,
                   .greeting = {{"CLIENT", "NO-TOUCH", "ON"}, {"READONLY"}}},
                  system_clock()),
      facts_(learn_about_node(dispatcher_, access.written_by)) {}

net::Calls SourceNode::calls_in(std::uint32_t db) {
  dispatcher_.select_on(0, db);
  return {dispatcher_, 0};
}

Error SourceNode::refusal(net::ReplyView reply, const Phrase& what) const {
  if (reply.error_code() == "MOVED" || reply.error_code() == "ASK") {
    return Error{ErrorKind::system, "a slot moved to another node while its keys were being read"}
        .in_file(name())
        .with_advice("try again when the cluster is settled")
        .as_transient();
  }
  return net::server_refusal(reply, what).in_file(name());
}

std::optional<std::vector<std::string>> SourceNode::list_libraries() {
  std::vector<std::string> libraries;
  if (!facts_.server.features.functions) return libraries;
  const net::KeptReply reply = call({"FUNCTION", "LIST", "WITHCODE"});
  if (net::is_denial(reply.view())) return std::nullopt;
  if (reply.view().is_error()) throw refusal(reply.view(), "FUNCTION LIST");
  for (const net::ReplyView library : reply.view().items()) {
    libraries.emplace_back(library.field("library_code").text());
  }
  return libraries;
}

std::span<const std::string_view> SourceNode::offset_command() {
  if (offset_command_) return *offset_command_;
  std::vector<std::string_view> command;
  if (!facts_.info.empty()) {
    command = {"INFO", "replication"};
  } else if (!net::is_denial(call({"ROLE"}).view())) {
    command = {"ROLE"};
  }
  return offset_command_.emplace(command);
}

std::uint64_t SourceNode::offset_in(net::ReplyView reply) const {
  if (reply.is_error()) throw refusal(reply, "to tell its replication offset");
  if (!reply.is_array() && net::info_field(reply.text(), "master_link_status") != "down") {
    return net::number_after(reply.text(), "\nmaster_repl_offset:");
  }
  // A master answers its role and offset. A replica names its master and the link's state first.
  const std::vector<net::ReplyView> parts = reply.items();
  const std::size_t place = !parts.empty() && parts[0].text() == "master" ? 1 : 4;
  const std::int64_t offset = place < parts.size() ? parts[place].integer().value_or(-1) : -1;
  if (offset >= 0) return static_cast<std::uint64_t>(offset);
  throw refusal(net::ReplyView{"-MASTERDOWN it has lost its master\r\n"}, "to tell its offset");
}

std::uint64_t SourceNode::ask_for_offset() {
  net::Calls calls = calls_in(0);
  calls.add(offset_command());
  return offset_in(calls.finish().front().view());
}

}  // namespace rdbkit::jobs
