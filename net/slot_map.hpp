#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/cluster_slot.hpp"
#include "net/reply_parser.hpp"
#include "net/url.hpp"

/// Parses what a cluster says about itself. A node that does not know its own host leaves it out.
/// The host of `asked`, the server that answered, is then used.
namespace rdbkit::net {

/// A node that is reached by its IP address, and has a host name too.
struct AnnouncedName {
  Address address;
  std::string host_name;
};

struct OwnedSlots {
  SlotRange slots;
  Address master;
  std::vector<Address> replicas{};
};

/// Reads the reply to CLUSTER SLOTS. Throws Error with kind `system` if it is malformed.
std::vector<OwnedSlots> parse_slot_map(ReplyView reply, const Address& asked);

/// The working masters that have no slot yet, from the text of CLUSTER NODES.
std::vector<Address> parse_slotless_masters(std::string_view nodes, const Address& asked);

/// The host names of masters and replicas, from the reply to CLUSTER SLOTS and the text of CLUSTER
/// NODES.
std::vector<AnnouncedName> parse_announced_names(ReplyView slots, std::string_view nodes,
                                                 const Address& asked);

/// From a node's CLUSTER NODES: the slots that it is migrating to another node.
std::vector<std::uint16_t> parse_moving_slots(std::string_view nodes);

struct Redirection {
  /// True for MOVED, which moves the whole slot. ASK redirects this one request only.
  bool is_permanent = false;
  std::uint16_t slot = 0;
  Address master;
};

/// Empty unless `reply` is a well-formed MOVED or ASK.
std::optional<Redirection> parse_redirection(ReplyView reply, const Address& asked);

/// A short text whose cluster slot is `slot`.
std::string tag_for_slot(std::uint16_t slot);

}  // namespace rdbkit::net
