#include "aof/log/record_reader.hpp"

#include <algorithm>
#include <exception>
#include <utility>

namespace rdbkit::aof {
namespace {

// Small enough to stay in the cache, large enough to make handing one over cheap.
constexpr std::size_t batch_bytes = 64 * kib;
/// A short log is not worth a thread.
constexpr unsigned batches_framed_in_place = 4;
constexpr unsigned batches_ahead = 4;

void point_at_moved_words(std::vector<Record>& records, Words words) {
  for (Record& record : records) {
    record.words = words.first(record.words.size());
    words = words.subspan(record.words.size());
  }
}

}  // namespace

RecordReader::RecordReader(ByteReader& input, Prepare prepare, Executor* executor)
    : input_(&input),
      prepare_(std::move(prepare)),
      frames_ahead_(executor != nullptr),
      ahead_(executor, BatchOrder::one_at_a_time, Waits::maybe,
             [this](Batch& batch) { fill(batch); }) {}

// A caller that stops early reports the input's offset as the bytes that were read. Framing the
// remaining batches keeps that number from depending on the threads and their timing.
RecordReader::~RecordReader() {
  try {
    while (!ahead_.empty()) ahead_.take();
  } catch (...) {
    // Nobody wanted these records. A request to stop stays in force, and the job remembers what a
    // handler threw, so neither is lost.
  }
}

std::span<const Record> RecordReader::next_batch() {
  if (frames_ahead_ && batches_read_ == batches_framed_in_place) {
    while (ahead_.size() < batches_ahead) ahead_.give({});
    ahead_.give(std::exchange(current_, ahead_.take()));
  } else {
    fill(current_);
    ++batches_read_;
  }
  return current_.records;
}

void RecordReader::fill(Batch& batch) {
  batch.records.clear();
  if (!has_ended_) has_ended_ = !take_records(batch);
}

/// Takes the whole records among the next bytes. If not even one fits, it looks at more bytes.
/// Returns false if there is no whole record.
bool RecordReader::take_records(Batch& batch) {
  if (batch.bytes.capacity() > 8 * batch_bytes) batch = {};
  for (std::size_t wanted = 1;;) {
    const std::string_view window = input_->peek(wanted);
    if (window.empty()) return false;
    const std::string_view bytes = window.substr(0, std::max(wanted, batch_bytes));
    batch.bytes.assign(bytes.begin(), bytes.end());
    const Framing stop = frame_batch(batch);
    if (!batch.records.empty()) break;

    const auto remaining = input_->remaining();
    const bool cannot_grow = window.size() < wanted || (remaining && stop.size > *remaining);
    if (stop.kind == Framing::Kind::malformed || cannot_grow) {
      obstacle_ = stop;
      return false;
    }
    // Each attempt frames the record from its start. Growing by half keeps the total work linear.
    wanted = stop.size + std::min(stop.size, batch.bytes.size()) / 2;
  }
  input_->skip(batch.records.back().end() - input_->offset());
  prepare_(batch.records);
  return true;
}

/// Returns the framing of what ended the batch.
Framing RecordReader::frame_batch(Batch& batch) {
  batch.words.clear();
  std::string_view rest{batch.bytes.data(), batch.bytes.size()};
  std::uint64_t offset = input_->offset();
  while (true) {
    const std::size_t first_word = batch.words.size();
    const std::string_view* const words_before = batch.words.data();
    const Framing framing = frame_record(rest, batch.words);
    if (batch.words.data() != words_before) point_at_moved_words(batch.records, batch.words);
    if (framing.kind != Framing::Kind::whole) return framing;
    batch.records.push_back(
        {rest.substr(0, framing.size), offset, Words{batch.words}.subspan(first_word)});
    rest.remove_prefix(framing.size);
    offset += framing.size;
  }
}

}  // namespace rdbkit::aof
