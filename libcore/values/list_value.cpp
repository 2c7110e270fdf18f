#include "libcore/values/list_value.hpp"

#include <algorithm>
#include <utility>

#include "libcore/profile/memory_layout.hpp"

namespace rdbkit {
namespace {

bool fits_node(std::size_t bytes, std::size_t elements, const EncodingLimits& limits) {
  return bytes <= limits.list_node_bytes() && elements <= limits.list_node_entries();
}

/// Servers judge by the element's text and a flat allowance for its encoding.
bool node_takes(const OwnedListpack& node, std::string_view text, const EncodingLimits& limits) {
  constexpr std::size_t allowance = 8;
  return node.empty() ||
         fits_node(node.bytes().size() + text.size() + allowance, node.count() + 1, limits);
}

bool has_listpack_lists(const ValueEnvironment& environment) {
  return environment.profile.server.features.listpack_sets;
}

/// Whether a list does without the quicklist, its one node taking at most 1 / `share` of the limit.
bool turns_into_listpack(const ListNodes& nodes, std::size_t share,
                         const ValueEnvironment& environment) {
  if (nodes.count() > 1 || !has_listpack_lists(environment)) return false;
  const EncodingLimits& limits = environment.limits();
  const std::size_t bytes = nodes[0].bytes().size();
  if (limits.list_max_listpack_size < 0) return share * bytes <= limits.list_node_bytes();
  const bool is_plain_node = environment.profile.server.memory->unpacks_large_elements &&
                             nodes.elements() == 1 && bytes > limits.list_node_bytes();
  return !is_plain_node && share * nodes.elements() <= limits.list_node_entries();
}

/// Erases up to `limit` entries that spell `text`, nearest to `end` first. Returns how many.
std::size_t erase_spelling(OwnedListpack& node, std::string_view text, ListEnd end,
                           std::size_t limit) {
  const auto integer = parse_integer(text);
  const bool forwards = end == ListEnd::head;
  std::size_t erased = 0;
  auto position = forwards ? OwnedListpack::begin() : node.end();
  while (erased < limit && position != (forwards ? node.end() : OwnedListpack::begin())) {
    if (!forwards) position = node.retreat(position);
    if (spells(node.at(position), text, integer)) {
      node.erase(position);
      ++erased;
    } else if (forwards) {
      position = node.advance(position);
    }
  }
  return erased;
}

}  // namespace

ListValue::ListValue(ListNodes nodes, const ValueEnvironment& environment)
    : nodes_(std::move(nodes)), is_quicklist_(!turns_into_listpack(nodes_, 1, environment)) {}

ListValue::Place ListValue::locate(std::size_t index) const {
  std::size_t node = 0;
  if (index <= size() / 2) {
    while (index >= nodes_[node].count()) index -= nodes_[node++].count();
  } else {
    std::size_t before = size();
    for (node = nodes_.count(); before > index;) before -= nodes_[--node].count();
    index -= before;
  }
  return {node, nodes_[node].seek(index)};
}

ListValue::Place ListValue::edge(ListEnd end) const {
  const std::size_t node = node_at(end);
  return {node, end == ListEnd::head ? OwnedListpack::begin() : nodes_[node].end()};
}

Element ListValue::at(std::size_t index) const {
  const Place place = locate(index);
  return nodes_[place.node].at(place.position);
}

void ListValue::walk(std::size_t index, ListEnd towards, const Visitor& visit) const {
  Place place = locate(index);
  while (visit(nodes_[place.node].at(place.position))) {
    if (towards == ListEnd::tail) {
      place.position = nodes_[place.node].advance(place.position);
      if (place.position != nodes_[place.node].end()) continue;
      if (++place.node == nodes_.count()) return;
      place.position = OwnedListpack::begin();
    } else {
      if (place.position == OwnedListpack::begin()) {
        if (place.node == 0) return;
        place.position = nodes_[--place.node].end();
      }
      place.position = nodes_[place.node].retreat(place.position);
    }
  }
}

void ListValue::push(ListEnd end, std::span<const std::string_view> elements,
                     const ValueEnvironment& environment) {
  expect(elements, environment);
  for (const std::string_view element : elements) {
    insert_at(edge(end), end, element, environment.limits());
  }
}

void ListValue::insert(std::size_t index, ListEnd side, std::string_view element,
                       const ValueEnvironment& environment) {
  expect({&element, 1}, environment);
  Place place = locate(index);
  if (side == ListEnd::tail) place.position = nodes_[place.node].advance(place.position);
  insert_at(place, side, element, environment.limits());
}

void ListValue::replace(std::size_t index, std::string_view element,
                        const ValueEnvironment& environment) {
  expect({&element, 1}, environment);
  const Place place = locate(index);
  nodes_.edit(place.node, [&](OwnedListpack& node) { node.erase(place.position); });
  insert_at(place, ListEnd::tail, element, environment.limits());
  settle_after_shrinking(environment);
}

void ListValue::drop(ListEnd end, std::size_t count, const ValueEnvironment& environment) {
  erase_at(end, count);
  settle_after_shrinking(environment);
}

std::string ListValue::move_to(ListValue& target, ListEnd from, ListEnd to,
                               const ValueEnvironment& environment) {
  NumberBuffer buffer;
  std::string moved{at(from == ListEnd::head ? 0 : size() - 1).text(buffer)};
  const std::string_view element = moved;
  // Pushing first loses nothing if memory runs out, but would overfill a list that only rotates.
  const bool rotates = &target == this;
  if (rotates) erase_at(from, 1);
  target.push(to, {&element, 1}, environment);
  drop(from, rotates ? 0 : 1, environment);
  return moved;
}

void ListValue::erase_at(ListEnd end, std::size_t count) {
  while (count > 0 && count >= nodes_[node_at(end)].count()) {
    count -= nodes_[node_at(end)].count();
    nodes_.erase(node_at(end), node_at(end) + 1);
  }
  if (count > 0) {
    nodes_.edit(node_at(end), [&](OwnedListpack& node) {
      node.erase(end == ListEnd::head ? OwnedListpack::begin() : node.retreat(node.end(), count),
                 count);
    });
  }
}

std::size_t ListValue::erase_equal(std::string_view element, ListEnd end, std::size_t limit,
                                   const ValueEnvironment& environment) {
  std::size_t erased = 0;
  for (std::size_t kept_nodes = 0; erased < limit && kept_nodes < nodes_.count() && size() > 0;) {
    const std::size_t index = end == ListEnd::head ? kept_nodes : nodes_.count() - 1 - kept_nodes;
    nodes_.edit(index, [&](OwnedListpack& node) {
      erased += erase_spelling(node, element, end, limit - erased);
    });
    if (nodes_[index].empty()) {
      nodes_.erase(index, index + 1);
    } else {
      ++kept_nodes;
    }
  }
  if (erased > 0) settle_after_shrinking(environment);
  return erased;
}

void ListValue::expect(std::span<const std::string_view> elements,
                       const ValueEnvironment& environment) {
  if (is_quicklist_) return;
  std::size_t bytes = nodes_[0].bytes().size();
  for (const std::string_view element : elements) bytes += element.size();
  const std::size_t count = size() + elements.size();
  is_quicklist_ = !has_listpack_lists(environment) || count >= listpack::unknown_count ||
                  !fits_node(bytes, count, environment.limits());
}

void ListValue::settle_after_shrinking(const ValueEnvironment& environment) {
  if (is_quicklist_) is_quicklist_ = !turns_into_listpack(nodes_, 2, environment);
}

void ListValue::insert_at(Place place, ListEnd side, std::string_view text,
                          const EncodingLimits& limits) {
  const OwnedListpack& target = nodes_[place.node];
  if (!is_quicklist_ || node_takes(target, text, limits)) {
    nodes_.edit(place.node, [&](OwnedListpack& node) {
      node.insert(place.position, {Element::compact(text)});
    });
  } else if (place.position == OwnedListpack::begin()) {
    insert_between(place.node, ListEnd::head, text, limits);
  } else if (place.position == target.end()) {
    insert_between(place.node + 1, ListEnd::tail, text, limits);
  } else {
    OwnedListpack back;
    nodes_.edit(place.node, [&](OwnedListpack& node) { back = node.split_off(place.position); });
    nodes_.insert(place.node + 1, std::move(back));
    if (insert_between(place.node + 1, side, text, limits)) {
      merge_around(side == ListEnd::head ? place.node + 1 : place.node, limits);
    }
  }
}

bool ListValue::insert_between(std::size_t gap, ListEnd side, std::string_view text,
                               const EncodingLimits& limits) {
  const Element element = Element::compact(text);
  const bool joins_previous = side == ListEnd::head;
  const bool has_neighbour = joins_previous ? gap > 0 : gap < nodes_.count();
  const std::size_t neighbour = joins_previous ? gap - 1 : gap;
  if (has_neighbour && node_takes(nodes_[neighbour], text, limits)) {
    nodes_.edit(neighbour, [&](OwnedListpack& node) {
      node.insert(joins_previous ? node.end() : OwnedListpack::begin(), {element});
    });
    return true;
  }
  OwnedListpack alone;
  alone.append({element});
  nodes_.insert(gap, std::move(alone));
  return false;
}

// In a server's order, since the number of nodes decides the encoding and the free effort.
void ListValue::merge_around(std::size_t node, const EncodingLimits& limits) {
  if (node >= 2 && merge_with_next_if_small(node - 2, limits)) --node;
  merge_with_next_if_small(node + 1, limits);
  if (node >= 1 && merge_with_next_if_small(node - 1, limits)) --node;
  merge_with_next_if_small(node, limits);
}

bool ListValue::merge_with_next_if_small(std::size_t node, const EncodingLimits& limits) {
  if (node + 1 >= nodes_.count()) return false;
  const OwnedListpack& next = nodes_[node + 1];
  const std::size_t bytes =
      nodes_[node].bytes().size() + next.bytes().size() - listpack::empty_size;
  if (!fits_node(bytes, nodes_[node].count() + next.count(), limits)) return false;
  nodes_.edit(node, [&](OwnedListpack& merged) { merged.append_all(next); });
  nodes_.erase(node + 1, node + 2);
  return true;
}

std::unique_ptr<Value> ListValue::clone() const {
  auto copy = std::make_unique<ListValue>();
  for (std::size_t i = 0; i < nodes_.count(); ++i) copy->nodes_.insert(i, nodes_[i].clone());
  copy->is_quicklist_ = is_quicklist_;
  return copy;
}

ValueStart ListValue::start() const {
  return {.type = static_type, .encoding = StoredEncoding::listpack_nodes, .parts = nodes_.count()};
}

void ListValue::feed(ValueSink& sink) const {
  // What a server with default settings saves as a node without a listpack around it.
  constexpr std::size_t large_element = EncodingLimits{}.list_node_bytes();
  const ValueStart value_start = start();
  sink.begin_value(value_start);
  for (std::size_t i = 0; i < nodes_.count(); ++i) {
    const OwnedListpack& node = nodes_[i];
    if (node.count() == 1 && node.at(OwnedListpack::begin()).length() > large_element) {
      sink.element(node.at(OwnedListpack::begin()).raw_text());
    } else {
      sink.listpack(value_start, {.bytes = node.bytes()});
    }
  }
  sink.end_value();
}

}  // namespace rdbkit
