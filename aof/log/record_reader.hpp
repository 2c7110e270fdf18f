#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "aof/log/record.hpp"
#include "libcore/base/channel.hpp"
#include "libcore/io/byte_reader.hpp"

namespace rdbkit::aof {

/// Reads records in batches, until the input ends or something that is not a whole record comes.
/// After the first few batches a second thread frames them ahead of the caller.
class RecordReader {
 public:
  /// Fills in what the consumer wants worked out ahead of it. Any thread may call it.
  using Prepare = std::function<void(std::span<Record>)>;

  /// `input` is the reader's alone until next_batch() has returned nothing. A pipe must not be
  /// `read_ahead`, since nothing could interrupt the thread that waits on it.
  RecordReader(ByteReader& input, Prepare prepare, bool read_ahead);
  RecordReader(const RecordReader&) = delete;
  RecordReader& operator=(const RecordReader&) = delete;
  ~RecordReader();

  /// Valid until the next call. Empty at the end; the input then stands after the last record.
  std::span<const Record> next_batch();

  /// After the last batch: what stands at the input's position, or nothing if the input has ended.
  const std::optional<Framing>& obstacle() const { return obstacle_; }

 private:
  struct Batch {
    std::string bytes;
    std::vector<std::string_view> words;
    std::vector<Record> records;
  };

  bool fill(Batch& batch);
  Framing frame_batch(Batch& batch);
  void start_thread();
  void produce();

  ByteReader* input_;
  Prepare prepare_;
  bool read_ahead_;
  std::optional<Framing> obstacle_;
  std::unique_ptr<Batch> current_ = std::make_unique<Batch>();
  unsigned batches_read_ = 0;

  Channel<std::unique_ptr<Batch>> empty_;
  Channel<std::unique_ptr<Batch>> filled_;
  std::exception_ptr failure_;  // set before filled_ closes
  std::thread thread_;
};

}  // namespace rdbkit::aof
