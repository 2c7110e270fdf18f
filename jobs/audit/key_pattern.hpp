#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/patterns.hpp"

namespace rdbkit::jobs {

/// Throws a usage Error for options that break their contract.
void check_pattern_options(const PatternOptions& options);

/// A segment of a key with its ids folded into `*`, and the separator that follows it.
struct Label {
  std::string_view text;
  /// 0 for a key's last segment.
  std::size_t separator_size = 0;

  std::string_view segment() const { return text.substr(0, text.size() - separator_size); }
  std::string_view separator() const { return text.substr(text.size() - separator_size); }
  bool is_last() const { return separator_size == 0; }
};

/// Turns keys into labels: "user:42:profile" gives "user:", "*:" and "profile". Numbers, hashes,
/// UUIDs, random tokens and e-mail addresses count as ids, and so does the end of a long segment.
class KeySplitter {
 public:
  explicit KeySplitter(PatternOptions options);

  /// `key` must stay valid until its last label has been taken.
  void start(std::string_view key) {
    rest_ = key;
    segments_left_ = options_.depth;
  }
  /// Valid until the next call.
  Label next();

 private:
  std::size_t separator_size_at(std::size_t at) const;
  Label fold(Label label, std::uint8_t classes);
  void append_folded_words(std::string_view segment, bool has_token);

  PatternOptions options_;
  /// Each byte's character classes.
  std::array<std::uint8_t, 256> classes_{};
  std::string_view rest_;
  std::size_t segments_left_ = 0;
  std::string folded_;
};

}  // namespace rdbkit::jobs
