#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "libcore/base/byte_sink.hpp"
#include "libcore/base/bytes.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/io/spool.hpp"
#include "rdb/format/chunk.hpp"

namespace rdbkit::rdb {

class ChunkQueue;

struct EncoderOptions {
  /// Whether long strings are stored in LZF form where that is shorter.
  bool compress = true;
  /// Compresses while the caller goes on. May be null. The bytes written do not depend on it.
  Executor* executor = nullptr;
};

/// Encodes the primitives of a dump: bytes, lengths and strings. It gathers them in chunks, whose
/// strings other threads compress while the caller fills the next.
class Encoder final : public ByteSink {
 public:
  Encoder(ByteSink& output, const EncoderOptions& options);
  ~Encoder() override;

  /// Bytes as they are.
  void write(std::string_view bytes) override {
    if (bytes.size() > chunk_->room()) return write_across_chunks(bytes);
    chunk_->end_at(std::copy_n(bytes.data(), bytes.size(), chunk_->end()));
  }
  template <class T>
  void fixed(T value) {
    store_le(reserve(sizeof value), value);
    chunk_->size += sizeof value;
  }
  void byte(std::uint8_t value) { fixed(value); }
  void length(std::uint64_t value) {
    chunk_->end_at(write_length(reserve(max_length_size), value));
  }

  /// As a server writes it: as an integer, compressed or raw.
  void string(std::string_view text);
  /// The same, for text that is known not to compress.
  void plain_string(std::string_view text);

  /// A string that arrives in pieces, `size` bytes in all.
  void begin_string(std::uint64_t size);
  void string_piece(std::string_view piece);
  void end_string();

  /// Hands everything to the output. Nothing is flushed on destruction.
  void flush();
  /// Of the bytes flushed since the start or reset().
  std::uint64_t checksum() const;
  /// Starts anew, forgetting what has not been flushed. Only without an executor.
  void reset();

 private:
  /// What becomes of the pieces of the current string.
  enum class Pieces { gathered, undecided, raw, compressed };

  char* reserve(std::size_t size) {
    if (size > chunk_->room()) make_room(size);
    return chunk_->end();
  }
  void make_room(std::size_t size);
  void write_across_chunks(std::string_view bytes);
  bool write_as_integer(std::string_view text);
  void write_compressible(std::string_view text);
  void write_huge_block(std::string_view block);

  bool compress_;
  std::unique_ptr<ChunkQueue> queue_;
  Chunk* chunk_;

  Pieces pieces_ = Pieces::gathered;
  std::uint64_t string_size_ = 0;
  std::string gathered_;
  lzf::Compressor compressor_;
  Spool compressed_blocks_;
};

}  // namespace rdbkit::rdb
