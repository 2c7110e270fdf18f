#include "net/slot_map.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

std::optional<std::uint16_t> checked_slot(std::optional<std::int64_t> number) {
  if (!number || *number < 0 || *number >= cluster_slot_count) return std::nullopt;
  return static_cast<std::uint16_t>(*number);
}

std::optional<Address> node_address(std::string_view host, std::optional<std::int64_t> port,
                                    const Address& asked) {
  const bool is_unknown = host.empty() || host == "?";
  if (is_unknown && asked.is_unix_socket()) return asked;
  if (!port || *port <= 0 || *port > UINT16_MAX) return std::nullopt;
  return Address{is_unknown ? asked.host : std::string{host}, static_cast<std::uint16_t>(*port)};
}

/// From "host:port", where an IPv6 host has no brackets.
std::optional<Address> node_address(std::string_view text, const Address& asked) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return std::nullopt;
  return node_address(text.substr(0, colon), parse_integer(text.substr(colon + 1)), asked);
}

std::optional<OwnedSlots> parse_slot_range(ReplyView entry, const Address& asked) {
  const std::vector<ReplyView> parts = entry.items();
  if (parts.size() < 3) return std::nullopt;
  const std::vector<ReplyView> node = parts[2].items();
  if (node.size() < 2) return std::nullopt;
  const auto first = checked_slot(parts[0].integer());
  const auto last = checked_slot(parts[1].integer());
  const auto master = node_address(node[0].text(), node[1].integer(), asked);
  if (!first || !last || *first > *last || !master) return std::nullopt;
  OwnedSlots owned{{*first, *last}, *master};
  for (std::size_t i = 3; i < parts.size(); ++i) {
    const std::vector<ReplyView> replica = parts[i].items();
    if (replica.size() < 2) continue;
    if (const auto address = node_address(replica[0].text(), replica[1].integer(), asked)) {
      owned.replicas.push_back(*address);
    }
  }
  return owned;
}

/// A line of CLUSTER NODES.
struct NodeLine {
  /// ip:port@bus,host name,more
  std::string_view address;
  std::string_view flags;
  std::string_view link;
  std::string_view slots;

  bool has_flag(std::string_view flag) const {
    for (std::string_view rest = flags; !rest.empty();) {
      if (take_until(rest, ',') == flag) return true;
    }
    return false;
  }
};

std::vector<NodeLine> parse_node_lines(std::string_view nodes) {
  std::vector<NodeLine> lines;
  while (!nodes.empty()) {
    // id address flags master ping pong epoch link slots...
    std::string_view line = take_until(nodes, '\n');
    std::array<std::string_view, 8> columns;
    for (std::string_view& column : columns) column = take_until(line, ' ');
    lines.push_back({columns[1], columns[2], columns[7], line});
  }
  return lines;
}

}  // namespace

std::vector<OwnedSlots> parse_slot_map(ReplyView reply, const Address& asked) {
  std::vector<OwnedSlots> ranges;
  for (const ReplyView entry : reply.items()) {
    const auto range = parse_slot_range(entry, asked);
    if (!range) throw Error{ErrorKind::system, asked.text() + " sent a malformed slot map"};
    ranges.push_back(*range);
  }
  return ranges;
}

std::vector<Address> parse_slotless_masters(std::string_view nodes, const Address& asked) {
  std::vector<Address> masters;
  for (NodeLine node : parse_node_lines(nodes)) {
    const bool has_slots = !node.slots.empty() && !node.slots.starts_with('[');
    const bool works =
        node.link == "connected" && !node.has_flag("fail") && !node.has_flag("fail?");
    if (has_slots || !works || !node.has_flag("master")) continue;
    if (node.has_flag("myself")) {
      masters.push_back(asked);
    } else if (const auto address = node_address(take_until(node.address, '@'), asked)) {
      masters.push_back(*address);
    }
  }
  return masters;
}

std::vector<AnnouncedName> parse_announced_names(ReplyView slots, std::string_view nodes,
                                                 const Address& asked) {
  std::vector<AnnouncedName> names;
  const auto add = [&names](const std::optional<Address>& address, std::string_view name) {
    if (address && !name.empty()) names.push_back({*address, std::string{name}});
  };
  for (const ReplyView range : slots.items()) {
    for (const ReplyView part : range.items()) {
      // host, port, id, further facts
      const std::vector<ReplyView> node = part.items();
      if (node.size() < 4) continue;
      add(node_address(node[0].text(), node[1].integer(), asked), node[3].field("hostname").text());
    }
  }
  for (NodeLine node : parse_node_lines(nodes)) {
    const auto address = node_address(take_until(node.address, '@'), asked);
    take_until(node.address, ',');
    add(address, take_until(node.address, ','));
  }
  return names;
}

std::vector<std::uint16_t> parse_moving_slots(std::string_view nodes) {
  std::vector<std::uint16_t> moving;
  for (NodeLine node : parse_node_lines(nodes)) {
    while (!node.slots.empty()) {
      // [slot->-id] on the node that gives it, and [slot-<-id] on the one that takes it
      std::string_view word = take_until(node.slots, ' ');
      if (!word.starts_with('[')) continue;
      word.remove_prefix(1);
      const auto slot = checked_slot(parse_integer(take_until(word, '-')));
      if (slot && word.starts_with('>')) moving.push_back(*slot);
    }
  }
  return moving;
}

std::optional<Redirection> parse_redirection(ReplyView reply, const Address& asked) {
  const std::string_view code = reply.error_code();
  if (code != "MOVED" && code != "ASK") return std::nullopt;
  std::string_view rest = reply.text();
  take_until(rest, ' ');
  const auto slot = checked_slot(parse_integer(take_until(rest, ' ')));
  const auto master = node_address(rest, asked);
  if (!slot || !master) return std::nullopt;
  return Redirection{.is_permanent = code == "MOVED", .slot = *slot, .master = *master};
}

std::string tag_for_slot(std::uint16_t slot) {
  static const std::vector<std::uint32_t> tags = [] {
    std::vector<std::uint32_t> found(cluster_slot_count);
    for (std::uint32_t tag = 1, missing = cluster_slot_count; missing > 0; ++tag) {
      std::uint32_t& entry = found[cluster_slot(std::to_string(tag))];
      if (entry != 0) continue;
      entry = tag;
      --missing;
    }
    return found;
  }();
  return std::to_string(tags[slot]);
}

}  // namespace rdbkit::net
