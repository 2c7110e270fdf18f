#include "jobs/live/paged_value.hpp"

#include <algorithm>

#include "jobs/live/type_commands.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::uint64_t page_bytes = 256 * kib;
constexpr std::string_view last_array_index = "18446744073709551614";
constexpr std::int64_t no_such_field = -2;

std::uint64_t unsigned_in(net::ReplyView reply) { return parse_unsigned(reply.text()).value_or(0); }

double score_in(std::string_view text) {
  if (const auto score = parse_double(text)) return *score;
  throw Error{ErrorKind::system, "the server sent " + quote(text) + " as a score"};
}

}  // namespace

std::uint64_t items_per_page(std::uint64_t bytes, std::uint64_t length) {
  constexpr std::uint64_t most_items = 1000;
  const std::uint64_t item_bytes = bytes / std::max<std::uint64_t>(length, 1) + 1;
  return std::clamp<std::uint64_t>(page_bytes / item_bytes, 1, most_items);
}

PagedValue::PagedValue(std::string_view key, ValueType type, std::uint64_t bytes,
                       const Server& server)
    : key_(key),
      type_(type),
      bytes_(bytes),
      may_have_field_deadlines_(type == ValueType::hash && server.features.field_deadlines) {}

void PagedValue::ask(net::Calls& calls) {
  switch (step_) {
    case Step::length:
    case Step::length_again: calls.add({length_command(type_), key_}); return;
    case Step::page: return ask_for_page(calls);
    case Step::array_cursor: calls.add({"ARNEXT", key_}); return;
    case Step::done: return;
    case Step::field_deadlines: break;
  }
  const std::vector<net::ReplyView> fields = held_fields_.value().view().items();
  const std::string count = std::to_string(fields.size() / 2);
  std::vector<std::string_view> command{"HPEXPIRETIME", key_, "FIELDS", count};
  for (std::size_t i = 0; i + 1 < fields.size(); i += 2) command.push_back(fields[i].text());
  calls.add(command);
}

void PagedValue::ask_for_page(net::Calls& calls) const {
  const std::string from = std::to_string(position_);
  const std::string to = std::to_string(position_ + page_size_ - 1);
  const std::string count = std::to_string(page_size_);
  switch (type_) {
    case ValueType::string: calls.add({"GETRANGE", key_, from, to}); return;
    case ValueType::list: calls.add({"LRANGE", key_, from, to}); return;
    case ValueType::set: calls.add({"SSCAN", key_, from, "COUNT", count}); return;
    case ValueType::zset: calls.add({"ZSCAN", key_, from, "COUNT", count}); return;
    case ValueType::hash: calls.add({"HSCAN", key_, from, "COUNT", count}); return;
    case ValueType::array:
      calls.add({"ARSCAN", key_, from, last_array_index, "LIMIT", count});
      return;
    case ValueType::stream:
    case ValueType::module: break;
  }
  fail_unexpected_type(type_);
}

void PagedValue::hear(net::ReplyView reply) {
  switch (step_) {
    case Step::length:
      first_length_ = unsigned_in(reply);
      page_size_ = type_ == ValueType::string ? page_bytes : items_per_page(bytes_, first_length_);
      step_ = Step::page;
      return;
    case Step::page: {
      ++pages_;
      const bool is_last = hear_page(reply);
      if (step_ == Step::page) end_page(is_last);
      return;
    }
    case Step::field_deadlines: hear_field_deadlines(reply); return end_page(position_ == 0);
    case Step::array_cursor:
      // A nil means that the last index has been used.
      if (const std::uint64_t next = reply.is_nil() ? UINT64_MAX : unsigned_in(reply))
        array_cursor_ = next - 1;
      step_ = Step::done;
      return;
    case Step::length_again:
      has_changed_ = unsigned_in(reply) != first_length_;
      step_ = Step::done;
      return;
    case Step::done: return;
  }
}

/// A value that grows is read only as far as it reached at the start, so that reading ends.
bool PagedValue::hear_page(net::ReplyView reply) {
  if (type_ == ValueType::string) {
    items_.add({reply.text()});
    position_ += reply.text().size();
    return reply.text().size() < page_size_ || position_ >= first_length_;
  }
  if (type_ != ValueType::list && type_ != ValueType::array) return hear_scan_page(reply);
  const std::vector<net::ReplyView> page = reply.items();
  for (const net::ReplyView item : page) {
    if (const std::vector<net::ReplyView> pair = item.items(); pair.size() == 2) {
      items_.add({pair[0].text(), pair[1].text()});
      position_ = unsigned_in(pair[0]) + 1;
    } else {
      items_.add({item.text()});
      ++position_;
    }
  }
  return page.size() < page_size_ || items_.count() >= first_length_;
}

bool PagedValue::hear_scan_page(net::ReplyView reply) {
  const std::vector<net::ReplyView> parts = reply.items();
  if (parts.size() != 2) throw Error{ErrorKind::system, "the server sent no page of the value"};
  position_ = unsigned_in(parts[0]);
  const std::vector<net::ReplyView> words = parts[1].items();
  if (may_have_field_deadlines_ && !words.empty()) {
    held_fields_.emplace(parts[1]);
    step_ = Step::field_deadlines;
  } else if (type_ == ValueType::set) {
    for (const net::ReplyView member : words) items_.add({member.text()});
  } else {
    for (std::size_t i = 0; i + 1 < words.size(); i += 2)
      items_.add({words[i].text(), words[i + 1].text()});
  }
  return position_ == 0;
}

void PagedValue::hear_field_deadlines(net::ReplyView reply) {
  const std::vector<net::ReplyView> words = held_fields_.value().view().items();
  const std::vector<net::ReplyView> deadlines = reply.items();
  for (std::size_t i = 0; i < std::min(deadlines.size(), words.size() / 2); ++i) {
    const UnixMs deadline = deadlines[i].integer().value_or(no_such_field);
    if (deadline == no_such_field) continue;
    if (deadline >= 0) {
      earliest_field_deadline_ = std::min(deadline, earliest_field_deadline_.value_or(deadline));
    }
    items_.add(
        {words[2 * i].text(), words[2 * i + 1].text(), deadline >= 0 ? deadlines[i].text() : ""});
  }
  held_fields_.reset();
}

void PagedValue::end_page(bool is_last) {
  if (!is_last) {
    step_ = Step::page;
  } else if (type_ == ValueType::array) {
    step_ = Step::array_cursor;
  } else {
    step_ = pages_ > 1 ? Step::length_again : Step::done;
    if (pages_ > 1 && type_ != ValueType::string && type_ != ValueType::list) items_.drop_repeats();
  }
}

void PagedValue::read(ValueSink& sink) {
  sink.begin_value({.type = type_,
                    .parts = length(),
                    .field_deadlines = has_field_deadlines(),
                    .earliest_field_deadline = earliest_field_deadline_,
                    .array_cursor = array_cursor_});
  items_.for_each([&](const ItemSpool::Item& item) {
    switch (type_) {
      case ValueType::string: return sink.string_piece(item[0]);
      case ValueType::list:
      case ValueType::set: return sink.element(item[0]);
      case ValueType::zset: return sink.member(item[0], score_in(item[1]));
      case ValueType::hash: return sink.field(item[0], item[1], parse_integer(item[2]));
      case ValueType::array: return sink.array_item(parse_unsigned(item[0]).value_or(0), item[1]);
      case ValueType::stream:
      case ValueType::module: break;
    }
    fail_unexpected_type(type_);
  });
  sink.end_value();
}

}  // namespace rdbkit::jobs
