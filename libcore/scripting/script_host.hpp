#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace rdbkit {

/// A command's answer as a script gets it. Members that its kind does not use are empty or zero.
struct ScriptReply {
  enum class Kind : std::uint8_t {
    nil,
    status,
    error,
    /// An error for a command that was never run. The script's line goes before the text.
    rejection,
    integer,
    string,
    array,
    // Only RESP3 has these.
    real,
    map,  ///< `elements` are keys and values in turn.
    set,
  };

  Kind kind = Kind::nil;
  double number = 0;
  std::string text;
  std::vector<ScriptReply> elements;
};

enum class Protocol : std::uint8_t { resp2, resp3 };

/// The server, as one run of a script sees it. An exception ends the script.
class ScriptHost {
 public:
  virtual ~ScriptHost() = default;

  /// `words` is not empty.
  virtual ScriptReply call(std::span<const std::string_view> words, Protocol protocol) = 0;
  /// The script asks that its effects be logged in its place. Returns false if it is too late.
  virtual bool replicate_commands() = 0;
};

}  // namespace rdbkit
