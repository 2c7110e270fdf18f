#include "libcore/io/read_ahead.hpp"

#include <algorithm>

#include "libcore/base/bytes.hpp"
#include "libcore/io/crc64.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t read_block_size = 512 * kib;
constexpr std::size_t read_block_count = 6;
constexpr std::size_t read_block_headroom = 128 * kib;

}  // namespace

ReadAhead::ReadAhead(std::unique_ptr<ByteSource> source) : source_(std::move(source)) {
  for (std::size_t i = 0; i < read_block_count; ++i) {
    empty_.push({std::make_unique_for_overwrite<char[]>(read_block_headroom + read_block_size)});
  }
  thread_ = std::thread{[this] { produce(); }};
}

ReadAhead::~ReadAhead() {
  stopping_ = true;
  empty_.close();
  source_->cancel();
  thread_.join();
}

void ReadAhead::produce() {
  std::uint64_t crc = 0;
  for (auto block = empty_.pop(); block && !stopping_; block = empty_.pop()) {
    fill(*block);
    crc = crc64(crc, {block->memory.get() + read_block_headroom, block->size});
    block->crc_at_end = crc;
    const bool is_last = block->size < read_block_size;
    if (block->size != 0) filled_.push(std::move(*block));
    if (is_last) break;
  }
  filled_.close();
}

void ReadAhead::fill(Block& block) {
  const std::span<char> room{block.memory.get() + read_block_headroom, read_block_size};
  block.size = 0;
  try {
    while (block.size < room.size()) {
      const std::size_t size = source_->read(room.subspan(block.size));
      if (size == 0) return;
      block.size += size;
    }
  } catch (...) {
    failure_ = std::current_exception();
  }
}

std::string_view ReadAhead::next_window(std::string_view unread) {
  std::optional<Block> block = filled_.pop();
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
  if (block->memory) empty_.push(std::move(*block));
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
