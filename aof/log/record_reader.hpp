#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "aof/log/record.hpp"
#include "libcore/base/batch_ring.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/io/byte_reader.hpp"

namespace rdbkit::aof {

/// Reads records in batches, until the input ends or something that is not a whole record comes.
/// After the first few batches an executor frames them ahead of the caller.
class RecordReader {
 public:
  /// Does part of the consumer's work on each batch, such as looking up commands. Any thread may
  /// call it.
  using Prepare = std::function<void(std::span<Record>)>;

  /// Nobody else may use `input` until next_batch() has returned nothing, or the reader is gone.
  /// With a null `executor`, nothing is framed ahead. Pass null for a pipe, because the destructor
  /// waits for the batches that are being framed, and a pipe might stay silent.
  RecordReader(ByteReader& input, Prepare prepare, Executor* executor);
  RecordReader(const RecordReader&) = delete;
  RecordReader& operator=(const RecordReader&) = delete;
  ~RecordReader();

  /// Valid until the next call. Empty at the end; the input then stands after the last record.
  std::span<const Record> next_batch();

  /// After the last batch: what stands at the input's position, or nothing if the input has ended.
  const std::optional<Framing>& obstacle() const { return obstacle_; }

 private:
  struct Batch {
    /// The words and records point into it. Unlike a short string's, its bytes never move.
    std::vector<char> bytes;
    std::vector<std::string_view> words;
    std::vector<Record> records;
  };

  void fill(Batch& batch);
  bool take_records(Batch& batch);
  Framing frame_batch(Batch& batch);

  // fill() uses these, on any thread.
  ByteReader* input_;
  Prepare prepare_;
  bool has_ended_ = false;
  std::optional<Framing> obstacle_;

  bool frames_ahead_;
  unsigned batches_read_ = 0;
  Batch current_;
  BatchRing<Batch> ahead_;
};

}  // namespace rdbkit::aof
