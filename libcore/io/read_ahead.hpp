#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <thread>

#include "libcore/base/channel.hpp"
#include "libcore/io/byte_source.hpp"

namespace rdbkit {

/// Reads, decompresses and checksums a source on its own thread, a few blocks ahead of a parser.
///
/// A merge keeps hundreds of sources open, so the thread and the spare blocks exist only from the
/// second block to the last.
class ReadAhead {
 public:
  explicit ReadAhead(std::unique_ptr<ByteSource> source);
  ~ReadAhead();

  /// `unread`, the tail of the previous window, followed by the next block. At the end it is
  /// `unread` alone. A failure of the source is thrown once all that preceded it has been given.
  std::string_view next_window(std::string_view unread);

  /// The CRC-64 of everything up to the end of the latest window.
  std::uint64_t crc() const { return crc_; }

 private:
  /// Its bytes start after some headroom, where a record that straddles two blocks is joined.
  struct Block {
    std::unique_ptr<char[]> memory;
    std::size_t size = 0;
    std::uint64_t crc_at_end = 0;
  };

  static Block new_block();
  /// Nothing at the end, and after a failure.
  std::optional<Block> next_block();
  void release();
  void produce();
  void fill(Block& block);
  std::string_view join(std::string_view unread, std::string_view fresh);

  std::unique_ptr<ByteSource> source_;
  Channel<Block> empty_;
  Channel<Block> filled_;
  std::exception_ptr failure_;  // set before filled_ closes
  std::atomic<bool> is_released_{false};
  std::uint64_t crc_of_filled_ = 0;

  std::uint64_t blocks_taken_ = 0;
  Block current_;
  std::string joined_;  // the window, when its unread start outgrows the headroom
  std::uint64_t crc_ = 0;
  std::thread thread_;
};

}  // namespace rdbkit
