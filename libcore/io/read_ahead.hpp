#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "libcore/base/batch_ring.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/io/byte_source.hpp"

namespace rdbkit {

/// Has an executor read, decompress and checksum a source a few blocks ahead of a parser.
///
/// A merge keeps hundreds of sources open at once. To keep that cheap, the spare blocks are made
/// only when the parser asks for the second block, and are freed at the end of the source.
class ReadAhead {
 public:
  /// With a null `executor`, each block is read when the parser asks for it.
  ReadAhead(std::unique_ptr<ByteSource> source, Executor* executor);
  ~ReadAhead();

  /// Returns `unread`, which is the end of the previous window, followed by the next block. At the
  /// end of the source it returns `unread` alone. If the source fails, the bytes that came before
  /// the failure are returned first, and the next call throws.
  std::string_view next_window(std::string_view unread);

  /// The CRC-64 of everything up to the end of the latest window.
  std::uint64_t crc() const { return crc_; }

 private:
  /// Its bytes start after some free room. The unread end of the previous block is copied there, so
  /// that a record which straddles two blocks lies in one piece.
  struct Block {
    std::unique_ptr<char[]> memory;
    std::size_t size = 0;
    std::uint64_t crc_at_end = 0;
  };

  /// Nothing at the end, and after a failure.
  std::optional<Block> next_block();
  Block take_filled_block();
  void reuse(Block block);
  void fill(Block& block);
  std::string_view join(std::string_view unread, std::string_view fresh);

  // fill() uses these, on any thread.
  std::unique_ptr<ByteSource> source_;
  bool source_has_ended_ = false;
  std::exception_ptr failure_;
  std::uint64_t crc_of_filled_ = 0;

  Block current_;
  /// The next block to fill, when nothing is read ahead.
  Block spare_;
  bool has_taken_last_block_ = false;
  /// Holds the window when its unread start does not fit in a block's free room.
  std::string joined_;
  std::uint64_t crc_ = 0;
  BatchRing<Block> blocks_;
};

}  // namespace rdbkit
