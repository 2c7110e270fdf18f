#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "aof/log/command_sink.hpp"
#include "rdbkit/clock.hpp"

namespace rdbkit {
struct CommandSpec;
}

namespace rdbkit::aof {

/// One record of a log: a command, or an annotation line that starts with '#'.
struct Record {
  /// As it lies in the file.
  std::string_view bytes;
  std::uint64_t offset = 0;
  /// Empty for an annotation.
  Words words;
  /// Null for an annotation, and for a command that the engine does not have.
  const CommandSpec* command = nullptr;
  /// Of the first key, for prefetching. 0 if there is none, or if nobody has asked for it.
  std::uint64_t key_hash = 0;

  bool is_annotation() const { return words.empty(); }
  std::uint64_t end() const { return offset + bytes.size(); }
};

/// What the bytes at one place in a log turn out to be.
struct Framing {
  enum class Kind : std::uint8_t { whole, incomplete, malformed };

  Kind kind = Kind::whole;
  /// Whole: the record's size. Otherwise, how far it reaches at least, by its own claims.
  std::size_t size = 0;
  /// Malformed: where the first wrong byte is, and what belongs there.
  std::size_t fault = 0;
  const char* expected = "";
};

/// Frames the record that starts `bytes`, and if it is whole appends its words to `words`.
/// Stricter than a server in one respect: the two bytes after an argument must be CR LF.
Framing frame_record(std::string_view bytes, std::vector<std::string_view>& words);

/// Frames one argument, "$<length>\r\n<bytes>\r\n".
Framing frame_argument(std::string_view bytes);

/// The time in a "#TS:<seconds>" annotation. Nothing for any other.
std::optional<UnixMs> timestamp_of(std::string_view annotation);

}  // namespace rdbkit::aof
