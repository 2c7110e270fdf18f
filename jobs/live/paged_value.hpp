#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "jobs/live/item_spool.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/server.hpp"
#include "net/calls.hpp"

namespace rdbkit::jobs {

/// How many items to ask for at once, so that a reply takes a server about a millisecond.
/// `bytes` is the whole value's size, and `length` its number of items.
std::uint64_t items_per_page(std::uint64_t bytes, std::uint64_t length);

/// Reads a string, list, set, sorted set, hash or array with ordinary commands, a page at a time.
/// The caller takes turns with ask() and hear(), so it can pipeline the pages of many values.
class PagedValue final : public ValueReader {
 public:
  /// `key` must outlive it. `bytes` is about what the value takes on the server.
  PagedValue(std::string_view key, ValueType type, std::uint64_t bytes, const Server& server);

  bool is_complete() const { return step_ == Step::done; }
  /// Adds one command.
  void ask(net::Calls& calls);
  /// Takes its reply, which must be no error.
  void hear(net::ReplyView reply);

  // These are for a complete value.
  ValueType type() const { return type_; }
  bool has_field_deadlines() const { return earliest_field_deadline_.has_value(); }
  /// A string's bytes, or the number of items.
  std::uint64_t length() const { return type_ == ValueType::string ? position_ : items_.count(); }
  /// Its length was another at the end than at the start.
  bool has_changed() const { return has_changed_; }
  void read(ValueSink& sink) override;

 private:
  enum class Step : std::uint8_t {
    length,
    page,
    field_deadlines,
    array_cursor,
    length_again,
    done
  };

  void ask_for_page(net::Calls& calls) const;
  /// Returns whether it was the last.
  bool hear_page(net::ReplyView reply);
  bool hear_scan_page(net::ReplyView reply);
  void hear_field_deadlines(net::ReplyView reply);
  void end_page(bool is_last);

  std::string_view key_;
  ValueType type_;
  std::uint64_t bytes_;
  bool may_have_field_deadlines_;

  Step step_ = Step::length;
  std::uint64_t first_length_ = 0;
  std::uint64_t page_size_ = 0;
  std::uint64_t pages_ = 0;
  /// The next byte or index, or for HSCAN and its like, the cursor.
  std::uint64_t position_ = 0;
  /// The fields and values of a page whose deadlines are still to come.
  std::optional<net::KeptReply> held_fields_;

  ItemSpool items_;
  std::optional<UnixMs> earliest_field_deadline_;
  std::optional<std::uint64_t> array_cursor_;
  bool has_changed_ = false;
};

}  // namespace rdbkit::jobs
