#include "net/reply_parser.hpp"

#include <algorithm>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

constexpr std::string_view resp_line_end = "\r\n";

/// What the first line of a reply, or of an array's item, announces.
struct ReplyPart {
  /// The bytes that follow the line.
  std::uint64_t body = 0;
  std::uint64_t items = 0;
};

[[noreturn]] void refuse_reply(std::string_view bytes) {
  throw Error{ErrorKind::system, "the answer " + quote(bytes) + " is not in the Redis protocol"}
      .with_advice("check the URL's port and scheme");
}

/// `line` includes its line end.
ReplyPart read_reply_line(std::string_view line) {
  if (line.size() < 3 || !line.ends_with(resp_line_end)) refuse_reply(line);
  if (line[0] == '+' || line[0] == '-') return {};
  const auto number = parse_integer(line.substr(1, line.size() - 3));
  if (!number) refuse_reply(line);
  if (line[0] == ':') return {};
  if (*number < -1 || (line[0] != '$' && line[0] != '*')) refuse_reply(line);
  if (*number == -1) return {};
  const auto size = static_cast<std::uint64_t>(*number);
  return line[0] == '$' ? ReplyPart{.body = size + 2} : ReplyPart{.items = size};
}

std::string_view first_reply_line(std::string_view bytes) {
  return bytes.substr(0, bytes.find('\n') + 1);
}

/// The size of the checked reply at the start of `bytes`.
std::size_t reply_size(std::string_view bytes) {
  std::size_t size = 0;
  for (std::uint64_t missing = 1; missing > 0; --missing) {
    const std::string_view line = first_reply_line(bytes.substr(size));
    const ReplyPart part = read_reply_line(line);
    size += line.size() + part.body;
    missing += part.items;
  }
  return size;
}

}  // namespace

std::string_view ReplyView::text() const {
  if (bytes_[0] == '*' || is_nil()) return {};
  const std::size_t start = bytes_[0] == '$' ? first_reply_line(bytes_).size() : 1;
  return bytes_.substr(start, bytes_.size() - start - resp_line_end.size());
}

std::optional<std::int64_t> ReplyView::integer() const {
  return is_error() ? std::nullopt : parse_integer(text());
}

std::string_view ReplyView::error_code() const {
  return is_error() ? text().substr(0, text().find(' ')) : std::string_view{};
}

std::vector<ReplyView> ReplyView::items() const {
  std::vector<ReplyView> items;
  if (!is_array()) return items;
  for (std::string_view rest = bytes_.substr(first_reply_line(bytes_).size()); !rest.empty();) {
    const std::size_t size = reply_size(rest);
    items.emplace_back(rest.substr(0, size));
    rest.remove_prefix(size);
  }
  return items;
}

ReplyView ReplyView::field(std::string_view name) const {
  const std::vector<ReplyView> all = items();
  for (std::size_t i = 0; i + 1 < all.size(); i += 2) {
    if (all[i].text() == name) return all[i + 1];
  }
  return {};
}

void ReplyParser::feed(std::string_view bytes) {
  buffer_.erase(0, start_);
  cursor_ -= start_;
  start_ = 0;
  buffer_.append(bytes);
}

std::optional<ReplyView> ReplyParser::next() {
  const std::string_view buffer = buffer_;
  while (parts_missing_ > 0) {
    const std::string_view rest = buffer.substr(cursor_);
    if (rest.empty()) return std::nullopt;
    if (std::string_view{"+-:$*"}.find(rest[0]) == std::string_view::npos) refuse_reply(rest);
    searched_ = std::min(rest.find('\n', searched_), rest.size());
    if (searched_ > longest_line) refuse_reply(rest);
    if (searched_ == rest.size()) return std::nullopt;

    const std::string_view line = rest.substr(0, searched_ + 1);
    const ReplyPart part = read_reply_line(line);
    if (std::max(part.body, part.items) + parts_missing_ + (cursor_ - start_) > largest_reply_) {
      throw Error{ErrorKind::system,
                  "a reply is larger than " + std::to_string(largest_reply_) + " bytes"};
    }
    if (rest.size() - line.size() < part.body) return std::nullopt;
    const std::string_view whole = rest.substr(0, line.size() + part.body);
    if (!whole.ends_with(resp_line_end)) refuse_reply(whole);
    cursor_ += whole.size();
    searched_ = 0;
    parts_missing_ += part.items - 1;
  }
  const ReplyView reply{buffer.substr(start_, cursor_ - start_)};
  start_ = cursor_;
  parts_missing_ = 1;
  return reply;
}

}  // namespace rdbkit::net
