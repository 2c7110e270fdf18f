#include "rdb/format/encoder.hpp"

#include <algorithm>

#include "libcore/base/numbers.hpp"
#include "rdb/format/chunk_queue.hpp"
#include "rdb/format/decoder.hpp"

namespace rdbkit::rdb {
namespace {

/// As on a server.
constexpr std::size_t shortest_compressed_string = 21;
/// The length of "-2147483648".
constexpr std::size_t longest_integer_string = 11;
/// A longer string is not put in a chunk to be compressed there. It is compressed block by block.
constexpr std::size_t longest_chunked_string = mib;
constexpr std::size_t huge_string_block = 256 * kib;

}  // namespace

Encoder::Encoder(ByteSink& output, const EncoderOptions& options)
    : compress_(options.compress),
      queue_(std::make_unique<ChunkQueue>(output, options.executor)),
      chunk_(&queue_->current()) {}

Encoder::~Encoder() = default;

void Encoder::make_room(std::size_t size) { queue_->advance(size); }

void Encoder::write_across_chunks(std::string_view bytes) {
  while (!bytes.empty()) {
    char* const at = reserve(1);
    const std::size_t part = std::min(bytes.size(), chunk_->room());
    chunk_->end_at(std::copy_n(bytes.data(), part, at));
    bytes.remove_prefix(part);
  }
}

void Encoder::plain_string(std::string_view text) {
  if (text.size() <= longest_integer_string && write_as_integer(text)) return;
  length(text.size());
  write(text);
}

void Encoder::string(std::string_view text) {
  if (text.size() < shortest_compressed_string || !compress_) {
    plain_string(text);
  } else if (text.size() <= longest_chunked_string) {
    write_compressible(text);
  } else {
    begin_string(text.size());
    string_piece(text);
    end_string();
  }
}

bool Encoder::write_as_integer(std::string_view text) {
  const auto value = parse_integer(text);
  if (!value || *value < INT32_MIN || *value > INT32_MAX) return false;
  if (*value >= INT8_MIN && *value <= INT8_MAX) {
    byte(lead_byte::integer_8_bits);
    fixed(static_cast<std::int8_t>(*value));
  } else if (*value >= INT16_MIN && *value <= INT16_MAX) {
    byte(lead_byte::integer_16_bits);
    fixed(static_cast<std::int16_t>(*value));
  } else {
    byte(lead_byte::integer_32_bits);
    fixed(static_cast<std::int32_t>(*value));
  }
  return true;
}

void Encoder::write_compressible(std::string_view text) {
  char* const at = reserve(max_length_size + text.size());
  const auto start = static_cast<std::uint32_t>(chunk_->size);
  chunk_->end_at(std::copy_n(text.data(), text.size(), write_length(at, text.size())));
  chunk_->compressible.push_back(
      {start, static_cast<std::uint32_t>(chunk_->size), static_cast<std::uint32_t>(text.size())});
}

void Encoder::begin_string(std::uint64_t size) {
  string_size_ = size;
  gathered_.clear();
  if (size <= longest_chunked_string) {
    pieces_ = Pieces::gathered;
  } else if (compress_) {
    pieces_ = Pieces::undecided;
    compressed_blocks_.clear();
  } else {
    length(size);
    pieces_ = Pieces::raw;
  }
}

void Encoder::string_piece(std::string_view piece) {
  if (pieces_ == Pieces::gathered) {
    if (piece.size() == string_size_) {
      string(piece);
      pieces_ = Pieces::raw;
    } else {
      gathered_.append(piece);
    }
    return;
  }
  // Blocks of a fixed size make the output independent of how the string arrives.
  while (pieces_ != Pieces::raw && gathered_.size() + piece.size() >= huge_string_block) {
    const std::size_t missing = huge_string_block - gathered_.size();
    write_huge_block(gathered_.append(piece.substr(0, missing)));
    gathered_.clear();
    piece.remove_prefix(missing);
  }
  if (pieces_ == Pieces::raw) {
    write(piece);
  } else {
    gathered_.append(piece);
  }
}

// LZF data may be joined end to end. Its total size has to be written first, so it waits in a
// spool, unless the first block shows that the string is not worth compressing.
void Encoder::write_huge_block(std::string_view block) {
  const std::string_view compressed = compressor_.compress(block, SIZE_MAX);
  if (pieces_ == Pieces::undecided && compressed.size() >= block.size()) {
    pieces_ = Pieces::raw;
    length(string_size_);
    write(block);
  } else {
    pieces_ = Pieces::compressed;
    compressed_blocks_.write(compressed);
  }
}

void Encoder::end_string() {
  if (pieces_ == Pieces::gathered) {
    string(gathered_);
  } else if (pieces_ == Pieces::compressed) {
    if (!gathered_.empty()) write_huge_block(gathered_);
    byte(lead_byte::lzf);
    length(compressed_blocks_.size());
    length(string_size_);
    compressed_blocks_.copy_to(*this);
    compressed_blocks_.clear();
  }
}

void Encoder::flush() { queue_->flush(); }

std::uint64_t Encoder::checksum() const { return queue_->checksum(); }

void Encoder::reset() {
  chunk_->clear(0);
  queue_->reset_checksum();
}

}  // namespace rdbkit::rdb
