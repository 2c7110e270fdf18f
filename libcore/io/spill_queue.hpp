#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <span>
#include <string_view>

#include "libcore/io/spool.hpp"

namespace rdbkit {

/// Passes bytes from one thread to another without ever making the writer wait. What the reader has
/// not released stays in memory while it is little, and otherwise in nameless files in $TMPDIR.
///
/// Bytes are addressed by their offset in the whole stream, so the reader can go back.
class SpillQueue {
 public:
  explicit SpillQueue(std::uint64_t first_offset = 0) : end_(first_offset) {}

  void append(std::string_view bytes);
  /// The offset of the next byte to be appended.
  std::uint64_t end() const;

  /// Fills a prefix of `buffer` from `offset` on, and returns its size. If nothing is there yet, it
  /// waits up to `patience`. `offset` must not have been released.
  std::size_t read_at(std::uint64_t offset, std::span<char> buffer,
                      std::chrono::microseconds patience = {}) const;
  void release_before(std::uint64_t offset);

 private:
  struct Segment {
    std::uint64_t start;
    Spool bytes;

    std::uint64_t end() const { return start + bytes.size(); }
  };

  mutable std::mutex mutex_;
  mutable std::condition_variable appended_;
  std::deque<Segment> segments_;
  std::uint64_t end_;
};

}  // namespace rdbkit
