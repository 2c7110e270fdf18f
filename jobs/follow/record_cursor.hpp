#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "aof/log/command_sink.hpp"
#include "libcore/io/spill_queue.hpp"

namespace rdbkit::jobs {

/// Reads the commands or messages that a source has sent, as far as they have arrived.
class RecordCursor {
 public:
  /// `queue` must outlive it.
  RecordCursor(const SpillQueue& queue, std::uint64_t offset) : queue_(&queue), offset_(offset) {}

  /// Nothing until a whole record is there. The words last until the next call. Throws Error for
  /// bytes that are no record.
  std::optional<aof::Words> next();
  /// The end of the latest record.
  std::uint64_t offset() const { return offset_; }

 private:
  bool read_more(std::size_t needed);

  const SpillQueue* queue_;
  std::uint64_t offset_;
  std::vector<char> buffer_;
  /// The bytes in `buffer_` from `offset_` on.
  std::string_view unread_;
  std::vector<std::string_view> words_;
};

}  // namespace rdbkit::jobs
