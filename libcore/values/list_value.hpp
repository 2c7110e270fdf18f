#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "libcore/values/list_nodes.hpp"
#include "libcore/values/value_builder.hpp"

namespace rdbkit {

enum class ListEnd : std::uint8_t { head, tail };

/// A list: one listpack while it is small, then a sequence of listpacks of bounded size.
/// An element that is passed in must not view this list's own memory.
class ListValue final : public Value {
 public:
  static constexpr ValueType static_type = ValueType::list;

  /// Returns whether to go on. It must not change the list.
  using Visitor = std::function<bool(const Element&)>;

  ListValue() = default;
  /// Takes the nodes one for one, as a loading server does.
  ListValue(ListNodes nodes, const ValueEnvironment& environment);

  /// Requires index < size(), as do the calls below. Valid until the next change.
  Element at(std::size_t index) const;
  /// Visits from the element at `index` to one end.
  void walk(std::size_t index, ListEnd towards, const Visitor& visit) const;

  /// Servers choose the encoding by a command's elements before they know whether it adds them.
  /// The calls below do this themselves.
  void expect(std::span<const std::string_view> elements, const ValueEnvironment& environment);
  /// Pushes each element in turn.
  void push(ListEnd end, std::span<const std::string_view> elements,
            const ValueEnvironment& environment);
  /// Inserts next to the element at `index`, on that `side` of it.
  void insert(std::size_t index, ListEnd side, std::string_view element,
              const ValueEnvironment& environment);
  void replace(std::size_t index, std::string_view element, const ValueEnvironment& environment);
  /// Erases `count` elements, at most size(), from one end.
  void drop(ListEnd end, std::size_t count, const ValueEnvironment& environment);
  /// Moves the element at one end to an end of `target`, which may be this list, and returns it.
  /// This list must not be empty.
  std::string move_to(ListValue& target, ListEnd from, ListEnd to,
                      const ValueEnvironment& environment);
  /// Erases the first `limit` elements that equal `element`, seen from `end`. Returns how many.
  std::size_t erase_equal(std::string_view element, ListEnd end, std::size_t limit,
                          const ValueEnvironment& environment);

  ValueType type() const override { return static_type; }
  Encoding encoding() const override {
    return is_quicklist_ ? Encoding::quicklist : Encoding::listpack;
  }
  std::uint64_t size() const override { return nodes_.elements(); }
  std::size_t allocated_bytes() const override {
    return allocation_size(sizeof(ListValue)) + nodes_.allocated_bytes();
  }
  std::uint64_t free_effort() const override {
    return rdbkit::free_effort(encoding(), nodes_.count());
  }
  std::unique_ptr<Value> clone() const override;
  ValueStart start() const override;
  void feed(ValueSink& sink) const override;
  void prefetch() const override { nodes_[0].prefetch(); }

 private:
  struct Place {
    std::size_t node = 0;
    OwnedListpack::Position position = 0;
  };

  Place locate(std::size_t index) const;
  std::size_t node_at(ListEnd end) const { return end == ListEnd::head ? 0 : nodes_.count() - 1; }
  Place edge(ListEnd end) const;

  void erase_at(ListEnd end, std::size_t count);
  void settle_after_shrinking(const ValueEnvironment& environment);
  /// If the node must split, the element goes with the part on that `side`.
  void insert_at(Place place, ListEnd side, std::string_view text, const EncodingLimits& limits);
  /// Inserts ahead of node `gap`. Returns true if the element joined the node on that `side` of the
  /// gap, and false if it needed a node of its own.
  bool insert_between(std::size_t gap, ListEnd side, std::string_view text,
                      const EncodingLimits& limits);
  void merge_around(std::size_t node, const EncodingLimits& limits);
  bool merge_with_next_if_small(std::size_t node, const EncodingLimits& limits);

  ListNodes nodes_;
  /// Servers keep this encoding until a list has shrunk to half a node.
  bool is_quicklist_ = false;
};

std::unique_ptr<ValueBuilder> make_list_builder(const ValueEnvironment& environment);

}  // namespace rdbkit
