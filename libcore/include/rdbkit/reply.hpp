#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace rdbkit {

/// A command's answer, in the shapes of RESP2: a score is text, and a map is a flat array.
/// It owns its contents. Members that its kind does not use are empty or zero.
struct Reply {
  enum class Kind : std::uint8_t {
    nil,
    status,  ///< Such as "OK", in `text`.
    error,   ///< `text` starts with a code, such as "ERR", "WRONGTYPE" or "OOM".
    integer,
    string,  ///< Any bytes, in `text`.
    array,
  };

  Kind kind = Kind::nil;
  std::int64_t integer = 0;
  std::string text;
  std::vector<Reply> elements;

  bool is_nil() const noexcept { return kind == Kind::nil; }
  bool is_error() const noexcept { return kind == Kind::error; }

  /// One line for people to read, such as `[1, "a", nil]`. Control characters are escaped.
  std::string to_string() const;
  /// The bytes that a server would send. A nil is always sent as a nil string.
  std::string to_resp() const;

  friend bool operator==(const Reply&, const Reply&) = default;
};

}  // namespace rdbkit
