#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "jobs/live/node_facts.hpp"
#include "libcore/base/diagnostics.hpp"
#include "net/calls.hpp"
#include "net/dispatcher.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::jobs {

/// What a job lends to whoever reads a live server for it.
struct LiveAccess {
  net::Route route;
  LiveOptions options;
  KeySelection selection;
  std::optional<Server> written_by;
  std::stop_token stop;
  Diagnostics warnings;
  Diagnostics notes;
};

/// A connection for reading one server. Where the server allows it, reading leaves the idle times
/// and frequencies of keys as they are.
class SourceNode {
 public:
  /// `access` must outlive it.
  SourceNode(const LiveAccess& access, const net::Endpoint& endpoint);

  const LiveAccess& access() const { return *access_; }
  const NodeFacts& facts() const { return facts_; }
  /// Its URL, for messages.
  std::string name() const { return access_->route.url.text_for(dispatcher_.address_of(0)); }
  net::Dispatcher& dispatcher() { return dispatcher_; }

  net::KeptReply call(net::Request::Words command) { return dispatcher_.call(0, command); }
  /// For commands in the database `db`.
  net::Calls calls_in(std::uint32_t db);
  /// The Error for a reply that refuses `what`, such as "DUMP".
  Error refusal(net::ReplyView reply, const Phrase& what) const;

  /// The code of its function libraries. Nothing if it has the feature and denies listing them.
  std::optional<std::vector<std::string>> list_libraries();

  /// The command that tells how far its replication stream has got, or no words if both ROLE and
  /// INFO are denied.
  std::span<const std::string_view> offset_command();
  /// From the reply to that command.
  std::uint64_t offset_in(net::ReplyView reply) const;
  std::uint64_t ask_for_offset();

 private:
  const LiveAccess* access_;
  net::Dispatcher dispatcher_;
  NodeFacts facts_;
  std::optional<std::vector<std::string_view>> offset_command_;
};

}  // namespace rdbkit::jobs
