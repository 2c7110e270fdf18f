#include "rdb/format/chunk_queue.hpp"

#include <algorithm>

#include "libcore/base/threads.hpp"
#include "libcore/io/crc64.hpp"

namespace rdbkit::rdb {

ChunkQueue::ChunkQueue(ByteSink& output, unsigned helper_threads)
    : output_(&output), helper_count_(helper_threads) {}

ChunkQueue::~ChunkQueue() {
  {
    const std::lock_guard lock{mutex_};
    stopping_ = true;
  }
  job_queued_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void ChunkQueue::advance(std::size_t wanted) {
  // Only this thread changes which jobs are queued, so it may look without the lock.
  if (helper_count_ == 0 || (queued_.empty() && current().compressible.empty())) {
    emit_current();
  } else {
    start_helpers();
    current_->state = current().compressible.empty() ? State::ready : State::waiting;
    {
      const std::lock_guard lock{mutex_};
      queued_.push_back(std::move(current_));
    }
    job_queued_.notify_one();
    emit_until(2 * std::size_t{helper_count_} + 4);
    if (spare_jobs_.empty()) spare_jobs_.push_back(std::make_unique<Job>());
    current_ = std::move(spare_jobs_.back());
    spare_jobs_.pop_back();
  }
  current().clear(std::max(wanted, Chunk::usual_capacity));
}

void ChunkQueue::start_helpers() {
  helpers_.reserve(helper_count_);
  while (helpers_.size() < helper_count_) {
    std::thread helper = try_start_thread([this] { help(); });
    if (!helper.joinable()) return;
    helpers_.push_back(std::move(helper));
  }
}

void ChunkQueue::flush() {
  if (!queued_.empty()) emit_until(0);
  emit_current();
  current().clear(0);
}

void ChunkQueue::emit_current() {
  if (!current().compressible.empty()) current().compress(compressor_);
  emit(current());
}

void ChunkQueue::emit(const Chunk& chunk) {
  if (chunk.size == 0) return;
  checksum_ = crc64(checksum_, chunk.view());
  output_->write(chunk.view());
}

void ChunkQueue::emit_until(std::size_t jobs_left) {
  std::unique_lock lock{mutex_};
  while (!queued_.empty()) {
    if (queued_.front()->state == State::ready) {
      std::unique_ptr<Job> job = std::move(queued_.front());
      queued_.pop_front();
      lock.unlock();
      if (job->failure) std::rethrow_exception(job->failure);
      emit(job->chunk);
      spare_jobs_.push_back(std::move(job));
      lock.lock();
    } else if (queued_.size() <= jobs_left) {
      return;
    } else if (!compress_one(lock, compressor_)) {
      job_ready_.wait(lock);
    }
  }
}

bool ChunkQueue::compress_one(std::unique_lock<std::mutex>& lock, lzf::Compressor& compressor) {
  const auto found = std::find_if(queued_.begin(), queued_.end(),
                                  [](const auto& job) { return job->state == State::waiting; });
  if (found == queued_.end()) return false;
  Job& job = **found;
  job.state = State::claimed;
  lock.unlock();
  try {
    job.chunk.compress(compressor);
  } catch (...) {
    job.failure = std::current_exception();
  }
  lock.lock();
  job.state = State::ready;
  job_ready_.notify_one();
  return true;
}

void ChunkQueue::help() {
  lzf::Compressor compressor;
  std::unique_lock lock{mutex_};
  while (!stopping_) {
    if (!compress_one(lock, compressor)) job_queued_.wait(lock);
  }
}

}  // namespace rdbkit::rdb
