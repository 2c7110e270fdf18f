#include "aof/log/record.hpp"

#include "libcore/base/bytes.hpp"
#include "libcore/base/limits.hpp"
#include "libcore/base/numbers.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::string_view timestamp_prefix = "#TS:";
constexpr std::size_t longest_annotation = 1024;
constexpr std::uint64_t most_words = INT32_MAX;
constexpr std::size_t most_count_digits = 12;

/// Walks the lines of a record. Each step returns false once the record has proved not to be whole.
class Framer {
 public:
  explicit Framer(std::string_view bytes) : bytes_(bytes) {}

  bool count_line(char marker, const char* expected, std::uint64_t limit, std::uint64_t& count) {
    if (!literal(marker, expected)) return false;
    const std::size_t first_digit = at_;
    for (count = 0; at_ < bytes_.size() && bytes_[at_] >= '0' && bytes_[at_] <= '9'; ++at_) {
      count = count * 10 + static_cast<unsigned>(bytes_[at_] - '0');
      if (count > limit || at_ - first_digit > most_count_digits) return fail("a smaller number");
    }
    if (at_ == first_digit && at_ < bytes_.size()) return fail("a number");
    return line_end("CR LF after a number");
  }

  bool argument(std::string_view& word) {
    std::uint64_t length = 0;
    if (!count_line('$', "the '$' of an argument", limits::element_bytes, length)) {
      return false;
    }
    if (length > bytes_.size() - at_) return run_out(at_ + length + 2);
    word = {bytes_.data() + at_, length};
    at_ += length;
    return line_end("CR LF after an argument");
  }

  bool annotation() {
    for (; at_ < bytes_.size() && bytes_[at_] != '\n'; ++at_) {
      const char c = bytes_[at_];
      const bool is_control = byte_at(&c) < ' ' && c != '\r' && c != '\t';
      if (is_control || at_ == longest_annotation) return fail("the end of the annotation");
    }
    if (!literal('\n', "")) return false;
    const std::string_view line = bytes_.substr(0, at_);
    if (!line.starts_with(timestamp_prefix) || timestamp_of(line)) return true;
    at_ = timestamp_prefix.size();
    return fail("a timestamp");
  }

  bool fail(const char* expected) {
    failure_ = {Framing::Kind::malformed, at_, at_, expected};
    return false;
  }

  Framing result(bool whole) const { return whole ? Framing{.size = at_} : failure_; }

 private:
  bool literal(char wanted, const char* expected) {
    if (at_ == bytes_.size()) return run_out(at_ + 1);
    if (bytes_[at_] != wanted) return fail(expected);
    ++at_;
    return true;
  }

  bool line_end(const char* expected) { return literal('\r', expected) && literal('\n', expected); }

  bool run_out(std::size_t needed) {
    failure_ = {Framing::Kind::incomplete, needed};
    return false;
  }

  std::string_view bytes_;
  std::size_t at_ = 0;
  Framing failure_;
};

}  // namespace

Framing frame_record(std::string_view bytes, std::vector<std::string_view>& words) {
  Framer framer{bytes};
  if (bytes.starts_with('#')) return framer.result(framer.annotation());

  const std::size_t earlier_words = words.size();
  std::uint64_t count = 0;
  bool whole = framer.count_line('*', "the '*' of a record", most_words, count);
  if (whole && count == 0) whole = framer.fail("a record with a command in it");
  for (; whole && count > 0; --count) whole = framer.argument(words.emplace_back());
  if (!whole) words.resize(earlier_words);
  return framer.result(whole);
}

Framing frame_argument(std::string_view bytes) {
  Framer framer{bytes};
  std::string_view word;
  return framer.result(framer.argument(word));
}

std::optional<UnixMs> timestamp_of(std::string_view annotation) {
  if (!annotation.starts_with(timestamp_prefix)) return std::nullopt;
  const std::string_view line = annotation.substr(0, annotation.find_last_not_of("\r\n") + 1);
  const auto seconds = parse_unsigned(line.substr(timestamp_prefix.size()));
  if (!seconds || *seconds >= INT64_MAX / 1000 - 1) return std::nullopt;
  return static_cast<UnixMs>(*seconds) * 1000;
}

}  // namespace rdbkit::aof
