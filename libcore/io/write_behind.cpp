#include "libcore/io/write_behind.hpp"

#include <utility>

#include "libcore/base/bytes.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t write_block_size = 512 * kib;
constexpr std::size_t most_blocks_behind = 3;

}  // namespace

WriteBehind::WriteBehind(WritableFile& file, Compression compression, Executor* executor,
                         Waits waits)
    : file_(file),
      compressor_(make_stream_compressor(compression, file_)),
      blocks_(executor, BatchOrder::one_at_a_time, waits,
              [this](const std::string& block) { write_block(block); }) {}

void WriteBehind::write(std::string_view bytes) {
  while (current_.size() + bytes.size() >= write_block_size) {
    const std::size_t room = write_block_size - current_.size();
    current_.append(bytes.substr(0, room));
    bytes.remove_prefix(room);
    pass_on_block();
  }
  current_.append(bytes);
}

void WriteBehind::pass_on_block() {
  has_passed_on_ = true;
  blocks_.give(std::move(current_));
  const bool is_full = blocks_.size() > (blocks_.helpers() == 0 ? 0 : most_blocks_behind);
  current_ = is_full || blocks_.has_finished_batch() ? blocks_.take() : std::string{};
  current_.clear();
  current_.reserve(write_block_size);
}

void WriteBehind::finish() {
  if (has_passed_on_) {
    // Even an empty block goes through the ring, which fails it if an earlier block has failed.
    blocks_.give(std::exchange(current_, {}));
    while (!blocks_.empty()) blocks_.take();
  } else {
    write_block(current_);  // A small file is not worth a thread.
  }
  compressor_->finish();
}

void WriteBehind::write_block(std::string_view block) {
  if (!block.empty()) compressor_->write(block);
}

}  // namespace rdbkit
