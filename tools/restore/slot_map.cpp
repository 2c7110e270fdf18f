#include "tools/restore/slot_map.hpp"

#include <algorithm>
#include <array>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/numbers.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::tools {
namespace {

/// Removes and returns all before the first `separator`, or everything.
std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view taken = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), taken.size() + 1));
  return taken;
}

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

std::optional<SlotRange> parse_slot_range(ReplyView entry, const Address& asked) {
  const std::vector<ReplyView> parts = entry.items();
  if (parts.size() < 3) return std::nullopt;
  const std::vector<ReplyView> node = parts[2].items();
  if (node.size() < 2) return std::nullopt;
  const auto first = checked_slot(parts[0].integer());
  const auto last = checked_slot(parts[1].integer());
  const auto master = node_address(node[0].text(), node[1].integer(), asked);
  if (!first || !last || *first > *last || !master) return std::nullopt;
  return SlotRange{*first, *last, *master};
}

}  // namespace

std::vector<SlotRange> parse_slot_map(ReplyView reply, const Address& asked) {
  std::vector<SlotRange> ranges;
  for (const ReplyView entry : reply.items()) {
    const auto range = parse_slot_range(entry, asked);
    if (!range) throw Error{ErrorKind::system, asked.text() + " sent a malformed slot map"};
    ranges.push_back(*range);
  }
  return ranges;
}

std::vector<Address> parse_slotless_masters(std::string_view nodes, const Address& asked) {
  std::vector<Address> masters;
  while (!nodes.empty()) {
    // id address@bus flags master ping pong epoch link slots...
    std::string_view line = take_until(nodes, '\n');
    std::array<std::string_view, 8> columns;
    for (std::string_view& column : columns) column = take_until(line, ' ');
    const bool has_slots = !line.empty() && !line.starts_with('[');
    if (has_slots || columns[7] != "connected") continue;
    if (columns[2] == "myself,master") masters.push_back(asked);
    if (columns[2] != "master") continue;
    if (const auto address = node_address(take_until(columns[1], '@'), asked)) {
      masters.push_back(*address);
    }
  }
  return masters;
}

std::optional<Redirection> parse_redirection(ReplyView reply, const Address& asked) {
  const std::string_view code = reply.error_code();
  if (code != "MOVED" && code != "ASK") return std::nullopt;
  std::string_view rest = reply.text();
  take_until(rest, ' ');
  const auto slot = checked_slot(parse_integer(take_until(rest, ' ')));
  const auto master = node_address(rest, asked);
  if (!slot || !master) return std::nullopt;
  return Redirection{code == "MOVED", *slot, *master};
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

}  // namespace rdbkit::tools
