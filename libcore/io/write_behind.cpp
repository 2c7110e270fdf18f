#include "libcore/io/write_behind.hpp"

#include "libcore/base/bytes.hpp"
#include "libcore/base/threads.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t write_block_size = 512 * kib;
constexpr std::size_t spare_write_blocks = 3;

}  // namespace

WriteBehind::WriteBehind(WritableFile& file, Compression compression)
    : file_(file), compressor_(make_compressor(compression, file_)) {
  for (std::size_t i = 0; i < spare_write_blocks; ++i) empty_.push({});
}

WriteBehind::~WriteBehind() { stop(); }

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
  if (!thread_.joinable()) thread_ = try_start_thread([this] { consume(); });
  if (!thread_.joinable()) {
    compressor_->write(current_);
    current_.clear();
    return;
  }
  filled_.push(std::move(current_));
  std::optional<std::string> next = empty_.pop();
  if (!next) std::rethrow_exception(failure_);
  current_ = std::move(*next);
  current_.reserve(write_block_size);
}

void WriteBehind::finish() {
  stop();
  if (failure_) std::rethrow_exception(failure_);
  if (!current_.empty()) compressor_->write(current_);
  compressor_->finish();
}

void WriteBehind::consume() {
  try {
    while (std::optional<std::string> block = filled_.pop()) {
      compressor_->write(*block);
      block->clear();
      empty_.push(std::move(*block));
    }
  } catch (...) {
    failure_ = std::current_exception();
    empty_.close();
  }
}

void WriteBehind::stop() {
  filled_.close();
  if (thread_.joinable()) thread_.join();
}

}  // namespace rdbkit
