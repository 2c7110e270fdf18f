#include "libcore/io/read_ahead.hpp"

#include <algorithm>
#include <utility>

#include "libcore/base/bytes.hpp"
#include "libcore/io/crc64.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t read_block_size = 512 * kib;
constexpr std::size_t fewest_blocks_ahead = 2;
constexpr std::size_t most_blocks_ahead = 5;
constexpr std::size_t read_block_headroom = 128 * kib;

}  // namespace

ReadAhead::ReadAhead(std::unique_ptr<ByteSource> source, Executor* executor)
    : source_(std::move(source)),
      blocks_(executor, BatchOrder::one_at_a_time,
              source_->may_wait() ? Waits::maybe : Waits::never,
              [this](Block& block) { fill(block); }) {}

// Destroying `blocks_` waits for a read that has begun, which on a pipe might never return.
ReadAhead::~ReadAhead() { source_->cancel(); }

std::optional<ReadAhead::Block> ReadAhead::next_block() {
  if (has_taken_last_block_) return std::nullopt;
  Block block = take_filled_block();
  has_taken_last_block_ = block.size < read_block_size;
  if (has_taken_last_block_) blocks_.clear();
  return block.size != 0 ? std::optional{std::move(block)} : std::nullopt;
}

ReadAhead::Block ReadAhead::take_filled_block() {
  const bool is_first = !current_.memory;
  if (is_first || blocks_.helpers() == 0) {
    fill(spare_);
    return std::exchange(spare_, {});
  }
  // More blocks help only if a worker has time to fill them. All may be busy with other shards.
  if (blocks_.has_finished_batch() && blocks_.size() < most_blocks_ahead) blocks_.give({});
  while (blocks_.size() < fewest_blocks_ahead) blocks_.give({});
  return blocks_.take();
}

void ReadAhead::reuse(Block block) {
  if (has_taken_last_block_ || !block.memory) return;
  if (blocks_.helpers() == 0) {
    spare_ = std::move(block);
  } else {
    blocks_.give(std::move(block));
  }
}

/// A block that is not full is the last.
void ReadAhead::fill(Block& block) {
  block.size = 0;
  if (source_has_ended_) return;
  if (!block.memory) {
    block.memory = std::make_unique_for_overwrite<char[]>(read_block_headroom + read_block_size);
  }
  const std::span<char> room{block.memory.get() + read_block_headroom, read_block_size};
  try {
    while (block.size < room.size()) {
      const std::size_t size = source_->read(room.subspan(block.size));
      if (size == 0) break;
      block.size += size;
    }
  } catch (...) {
    failure_ = std::current_exception();
  }
  source_has_ended_ = block.size < room.size();
  block.crc_at_end = crc_of_filled_ = crc64(crc_of_filled_, {room.data(), block.size});
}

std::string_view ReadAhead::next_window(std::string_view unread) {
  std::optional<Block> block = next_block();
  if (!block) {
    if (failure_) std::rethrow_exception(failure_);
    return unread;
  }
  crc_ = block->crc_at_end;
  char* const fresh = block->memory.get() + read_block_headroom;
  std::string_view window;
  if (unread.size() <= read_block_headroom) {
    std::copy(unread.begin(), unread.end(), fresh - unread.size());
    window = {fresh - unread.size(), unread.size() + block->size};
    if (joined_.capacity() > 8 * mib) std::string{}.swap(joined_);
    joined_.clear();
  } else {
    window = join(unread, {fresh, block->size});
  }
  reuse(std::exchange(current_, std::move(*block)));
  return window;
}

std::string_view ReadAhead::join(std::string_view unread, std::string_view fresh) {
  if (joined_.empty()) {
    joined_ = unread;
  } else {
    joined_.erase(0, joined_.size() - unread.size());
  }
  return joined_.append(fresh);
}

}  // namespace rdbkit
