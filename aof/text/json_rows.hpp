#pragma once

#include <cstdint>
#include <optional>

#include "aof/text/json_tree.hpp"

namespace rdbkit::aof {

/// Finds the objects of JSON Lines. An object may also span lines, as jq prints it by default, and
/// the objects may be in one array, as an export in the format `json` has them.
class JsonRows {
 public:
  explicit JsonRows(TextCursor& text) : text_(&text) {}

  /// Reads the next object into `row`, or returns false at the end. Throws Error with the place.
  bool next(JsonTree& row);
  /// Where the latest object, or the attempt at one, began.
  const TextCursor::Place& start() const { return start_; }
  /// After an Error: moves to the next line that starts with a brace, and is indented no more than
  /// the rows are.
  void skip_damage();

  /// Rows that go on from the same state with the text of `ahead`.
  JsonRows continued_in(TextCursor& ahead) const;

 private:
  /// Skips what stands between two objects. Returns false at the end.
  bool find_brace();

  TextCursor* text_;
  TextCursor::Place start_;
  /// Of the latest row that was the first thing on its line.
  std::optional<std::uint64_t> indentation_;
  bool is_in_array_ = false;
};

}  // namespace rdbkit::aof
