#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "aof/text/text_file.hpp"

namespace rdbkit::aof {

enum class JsonKind : std::uint8_t { null, boolean, number, string, array, object };

class JsonValue;

/// One JSON document in two flat buffers, which the next document reuses. Unlike a usual tree, it
/// keeps repeated members and the spelling of numbers.
class JsonTree {
 public:
  /// Reads one array or object, and nothing after it. Throws Error, with the place, if that is not
  /// JSON or is nested too deeply.
  void parse(TextCursor& text);
  /// It lasts until the next parse().
  JsonValue root() const;

 private:
  friend class JsonValue;
  class Builder;

  /// The nodes are in the document's order. A member is two of them: its name and its value.
  struct Node {
    /// A scalar: where its text starts. A container: the index past its last descendant.
    std::uint64_t position = 0;
    /// The length of the text, or the number of children.
    std::uint64_t size : 56 = 0;
    JsonKind kind : 8 = JsonKind::null;
  };

  std::vector<Node> nodes_;
  std::string texts_;
};

/// A place in a JsonTree. It is also the iterator over a container's children.
class JsonValue {
 public:
  JsonValue(const JsonTree& tree, std::size_t index) : tree_(&tree), index_(index) {}

  JsonKind kind() const { return node().kind; }
  bool is_container() const { return kind() == JsonKind::array || kind() == JsonKind::object; }
  /// Only for a scalar.
  std::string_view text() const { return {tree_->texts_.data() + node().position, node().size}; }

  /// Only for a container. An object's children alternate between names and values.
  std::size_t size() const { return node().size; }
  JsonValue begin() const { return {*tree_, index_ + 1}; }
  JsonValue end() const { return {*tree_, node().position}; }

  JsonValue operator*() const { return *this; }
  JsonValue& operator++() {
    index_ = is_container() ? node().position : index_ + 1;
    return *this;
  }
  friend bool operator==(const JsonValue&, const JsonValue&) = default;

 private:
  const JsonTree::Node& node() const { return tree_->nodes_[index_]; }

  const JsonTree* tree_;
  std::size_t index_;
};

inline JsonValue JsonTree::root() const { return {*this, 0}; }

}  // namespace rdbkit::aof
