#include "libcore/io/read_ahead.hpp"

#include <algorithm>

#include "libcore/base/bytes.hpp"
#include "libcore/base/threads.hpp"
#include "libcore/io/crc64.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t read_block_size = 512 * kib;
constexpr std::size_t read_block_count = 6;
constexpr std::size_t read_block_headroom = 128 * kib;

}  // namespace

ReadAhead::ReadAhead(std::unique_ptr<ByteSource> source) : source_(std::move(source)) {}

ReadAhead::~ReadAhead() {
  source_->cancel();
  release();
}

ReadAhead::Block ReadAhead::new_block() {
  return {std::make_unique_for_overwrite<char[]>(read_block_headroom + read_block_size)};
}

std::optional<ReadAhead::Block> ReadAhead::next_block() {
  if (is_released_) return std::nullopt;
  if (blocks_taken_ == 1) thread_ = try_start_thread([this] { produce(); });
  ++blocks_taken_;
  std::optional<Block> block;
  if (thread_.joinable()) {
    block = filled_.pop();
  } else {
    block = blocks_taken_ <= 2 ? new_block() : empty_.pop();
    if (block) fill(*block);
  }
  if (!block || block->size < read_block_size) release();
  return block && block->size != 0 ? std::move(block) : std::nullopt;
}

void ReadAhead::release() {
  is_released_ = true;
  empty_.close();
  if (thread_.joinable()) thread_.join();
  while (empty_.pop()) continue;
}

void ReadAhead::produce() {
  try {
    for (std::size_t i = 1; i < read_block_count; ++i) empty_.push(new_block());
    for (auto block = empty_.pop(); block && !is_released_; block = empty_.pop()) {
      fill(*block);
      const bool is_last = block->size < read_block_size;
      filled_.push(std::move(*block));
      if (is_last) break;
    }
  } catch (...) {
    failure_ = std::current_exception();
  }
  filled_.close();
}

void ReadAhead::fill(Block& block) {
  const std::span<char> room{block.memory.get() + read_block_headroom, read_block_size};
  block.size = 0;
  try {
    while (block.size < room.size()) {
      const std::size_t size = source_->read(room.subspan(block.size));
      if (size == 0) break;
      block.size += size;
    }
  } catch (...) {
    failure_ = std::current_exception();
  }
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
  std::swap(current_, *block);
  if (block->memory && !is_released_) empty_.push(std::move(*block));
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
