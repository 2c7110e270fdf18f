#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/bytes.hpp"

namespace rdbkit::net {

/// One whole RESP2 reply, decoded on demand. An accessor that does not suit the reply's type
/// returns an empty result, so a reply of an unexpected shape is harmless.
class ReplyView {
 public:
  /// A nil.
  ReplyView() = default;
  /// `bytes` must be what bytes() of a parsed reply returned, or a copy of that.
  explicit ReplyView(std::string_view bytes) : bytes_(bytes) {}

  bool is_nil() const { return (bytes_[0] == '$' || bytes_[0] == '*') && bytes_[1] == '-'; }
  bool is_error() const { return bytes_[0] == '-'; }
  bool is_array() const { return bytes_[0] == '*' && !is_nil(); }

  /// The text of a string, status, error or integer.
  std::string_view text() const;
  /// The value of an integer, or of a string that spells one.
  std::optional<std::int64_t> integer() const;
  /// The first word of an error, such as "OOM".
  std::string_view error_code() const;

  std::vector<ReplyView> items() const;
  /// In an array of names and values: the value of `name`, or a nil.
  ReplyView field(std::string_view name) const;

  std::string_view bytes() const { return bytes_; }

 private:
  std::string_view bytes_ = "$-1\r\n";
};

/// A reply that owns its bytes.
class KeptReply {
 public:
  explicit KeptReply(ReplyView reply = {}) : bytes_(reply.bytes()) {}
  ReplyView view() const { return ReplyView{bytes_}; }

 private:
  std::string bytes_;
};

/// Cuts a server's bytes into replies. It holds only bytes that have arrived, never recurses, and
/// takes time in proportion to its input however that is split.
class ReplyParser {
 public:
  /// The longest status or error that is accepted.
  static constexpr std::size_t longest_line = 64 * kib;

  explicit ReplyParser(std::uint64_t largest_reply = 4 * gib) : largest_reply_(largest_reply) {}

  /// Adds bytes that have arrived. The views that next() has returned become invalid.
  void feed(std::string_view bytes);
  /// Empty until a whole reply has arrived. Throws Error with kind `system` for bytes that are no
  /// RESP2, and for a reply past the limits.
  std::optional<ReplyView> next();

 private:
  std::uint64_t largest_reply_;
  std::string buffer_;
  /// Where the unfinished reply starts, and where its next part does.
  std::size_t start_ = 0;
  std::size_t cursor_ = 0;
  /// How many bytes after `cursor_` are known to hold no line end.
  std::size_t searched_ = 0;
  std::uint64_t parts_missing_ = 1;
};

}  // namespace rdbkit::net
