#include "rdb/format/chunk_queue.hpp"

#include <algorithm>
#include <utility>

#include "libcore/io/crc64.hpp"

namespace rdbkit::rdb {
namespace {

/// Removes and returns the last of `spares`, or makes a new one if there is none.
template <class T>
T take_spare(std::vector<T>& spares) {
  if (spares.empty()) return {};
  T spare = std::move(spares.back());
  spares.pop_back();
  return spare;
}

}  // namespace

ChunkQueue::ChunkQueue(ByteSink& output, Executor* executor)
    : output_(&output),
      queued_(executor, BatchOrder::side_by_side, Waits::never,
              [this](Chunk& chunk) { compress(chunk); }) {}

void ChunkQueue::advance(std::size_t wanted) {
  // One thread cannot fill chunks faster than this many can compress them.
  constexpr std::size_t most_useful_helpers = 4;
  const std::size_t helpers = std::min<std::size_t>(queued_.helpers(), most_useful_helpers);
  if (helpers == 0 || (queued_.empty() && current_.compressible.empty())) {
    emit_current();
  } else {
    queued_.give(std::exchange(current_, {}));
    while (queued_.size() > 2 * helpers + 4 || queued_.has_finished_batch()) emit_oldest();
    current_ = take_spare(spare_chunks_);
  }
  current_.clear(std::max(wanted, Chunk::usual_capacity));
}

void ChunkQueue::flush() {
  while (!queued_.empty()) emit_oldest();
  emit_current();
  current_.clear(0);
}

void ChunkQueue::emit_current() {
  compress(current_);
  emit(current_);
}

void ChunkQueue::emit_oldest() { emit(spare_chunks_.emplace_back(queued_.take())); }

void ChunkQueue::emit(const Chunk& chunk) {
  if (chunk.size == 0) return;
  checksum_ = crc64(checksum_, chunk.view());
  output_->write(chunk.view());
}

void ChunkQueue::compress(Chunk& chunk) {
  if (chunk.compressible.empty()) return;
  std::unique_lock lock{borrowing_};
  lzf::Compressor compressor = take_spare(idle_compressors_);
  lock.unlock();
  chunk.compress(compressor);
  lock.lock();
  idle_compressors_.push_back(std::move(compressor));
}

}  // namespace rdbkit::rdb
