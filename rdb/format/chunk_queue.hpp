#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <exception>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "libcore/base/byte_sink.hpp"
#include "rdb/format/chunk.hpp"

namespace rdbkit::rdb {

/// Compresses chunks on helper threads and passes them to a sink in order, from the caller's
/// thread. When the helpers fall behind, the caller compresses too instead of waiting.
class ChunkQueue {
 public:
  ChunkQueue(ByteSink& output, unsigned helper_threads);
  ~ChunkQueue();

  /// The chunk to fill.
  Chunk& current() { return current_->chunk; }
  /// Queues the current chunk, and starts one with room for `wanted` bytes.
  void advance(std::size_t wanted);
  /// Passes on every chunk, the current one included.
  void flush();

  std::uint64_t checksum() const { return checksum_; }
  void reset_checksum() { checksum_ = 0; }

 private:
  enum class State { waiting, claimed, ready };
  struct Job {
    Chunk chunk;
    State state = State::waiting;
    std::exception_ptr failure;
  };

  void start_helpers();
  void emit_current();
  void emit(const Chunk& chunk);
  void emit_until(std::size_t jobs_left);
  bool compress_one(std::unique_lock<std::mutex>& lock, lzf::Compressor& compressor);
  void help();

  ByteSink* output_;
  unsigned helper_count_;
  std::uint64_t checksum_ = 0;
  std::unique_ptr<Job> current_ = std::make_unique<Job>();
  std::vector<std::unique_ptr<Job>> spare_jobs_;
  lzf::Compressor compressor_;

  std::mutex mutex_;
  std::condition_variable job_queued_;
  std::condition_variable job_ready_;
  std::deque<std::unique_ptr<Job>> queued_;
  bool stopping_ = false;
  /// Started with the first chunk that needs them, so that small outputs cost no thread.
  std::vector<std::thread> helpers_;
};

}  // namespace rdbkit::rdb
