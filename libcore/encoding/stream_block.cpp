#include "libcore/encoding/stream_block.hpp"

#include <algorithm>

#include "libcore/base/limits.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

[[noreturn]] void fail_stream_block(const std::string& problem) {
  throw Error{ErrorKind::damaged, "invalid stream block: " + problem};
}

/// Every entry repeats the shared names when it is spelled out, so a block can be a bomb.
void check_stream_block_expansion(std::uint64_t name_bytes, std::uint64_t claimed_entries,
                                  std::uint64_t block_bytes) {
  constexpr std::uint64_t smallest_entry_bytes = 8;
  const std::uint64_t entries = std::min(claimed_entries, block_bytes / smallest_entry_bytes);
  if (name_bytes * entries <= limits::expansion_ratio * block_bytes) return;
  throw Error{ErrorKind::limit, "a stream block repeats its field names to more than " +
                                    std::to_string(limits::expansion_ratio) + " times its size"};
}

}  // namespace

void StreamBlockCursor::open(StreamId base, std::string_view block) {
  entries_.emplace(block);
  base_ = base;
  live_seen_ = deleted_seen_ = 0;
  live_count_ = next_count();
  deleted_count_ = next_count();
  shared_fields_.clear();
  const char* names = entries_->position();
  for (std::uint64_t left = next_count(); left != 0; --left) {
    shared_fields_.push_back(entries_->next());
  }
  if (next_integer() != 0) fail_stream_block("its header does not end in zero");
  check_stream_block_expansion(static_cast<std::uint64_t>(entries_->position() - names),
                               live_count_, block.size());
}

bool StreamBlockCursor::next() {
  if (entries_->at_end()) {
    entries_->check_count();
    if (live_seen_ != live_count_ || deleted_seen_ != deleted_count_) {
      fail_stream_block("its header miscounts its entries");
    }
    return false;
  }
  const std::size_t start = entries_->entries_read();
  const std::int64_t flags = next_integer();
  // The differences may be negative, and wrap around as they do in a server.
  id_.ms = base_.ms + static_cast<std::uint64_t>(next_integer());
  id_.sequence = base_.sequence + static_cast<std::uint64_t>(next_integer());
  deleted_ = (flags & deleted_flag) != 0;
  ++(deleted_ ? deleted_seen_ : live_seen_);

  items_.clear();
  if ((flags & same_fields_flag) != 0) {
    for (const Element& field : shared_fields_) {
      items_.push_back(field);
      items_.push_back(entries_->next());
    }
  } else {
    for (std::uint64_t left = 2 * next_count(); left != 0; --left) {
      items_.push_back(entries_->next());
    }
  }
  const std::size_t size = entries_->entries_read() - start;
  if (next_count() != size) fail_stream_block("an entry misstates its own size");
  return true;
}

std::int64_t StreamBlockCursor::next_integer() {
  const auto integer = entries_->next().to_integer();
  if (!integer) fail_stream_block("text stands where a number belongs");
  return *integer;
}

std::uint64_t StreamBlockCursor::next_count() {
  const std::int64_t count = next_integer();
  if (count < 0) fail_stream_block("a count is negative");
  return static_cast<std::uint64_t>(count);
}

}  // namespace rdbkit
