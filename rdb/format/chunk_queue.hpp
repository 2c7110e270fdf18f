#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <vector>

#include "libcore/base/batch_ring.hpp"
#include "libcore/base/byte_sink.hpp"
#include "libcore/base/executor.hpp"
#include "rdb/format/chunk.hpp"

namespace rdbkit::rdb {

/// Has an executor compress chunks side by side. It passes them to a sink in order, always from the
/// caller's thread.
class ChunkQueue {
 public:
  /// With a null `executor`, the caller compresses each chunk when it is full.
  ChunkQueue(ByteSink& output, Executor* executor);

  /// The chunk to fill. Its address never changes.
  Chunk& current() { return current_; }
  /// Queues the current chunk, and starts one with room for `wanted` bytes.
  void advance(std::size_t wanted);
  /// Passes on every chunk, the current one included.
  void flush();

  std::uint64_t checksum() const { return checksum_; }
  void reset_checksum() { checksum_ = 0; }

 private:
  void emit_current();
  void emit_oldest();
  void emit(const Chunk& chunk);
  void compress(Chunk& chunk);

  ByteSink* output_;
  std::uint64_t checksum_ = 0;
  Chunk current_;
  std::vector<Chunk> spare_chunks_;

  /// A compressor holds a buffer as large as the longest string that it has seen. Borrowing them
  /// from here takes one for each thread at work, where keeping one in each chunk would take more.
  std::vector<lzf::Compressor> idle_compressors_;
  std::mutex borrowing_;
  BatchRing<Chunk> queued_;
};

}  // namespace rdbkit::rdb
