#include "aof/log/record_reader.hpp"
#include "libcore/base/threads.hpp"

#include <algorithm>

namespace rdbkit::aof {
namespace {

// Small enough to stay in the cache, large enough to make handing one over cheap.
constexpr std::size_t batch_bytes = 64 * kib;
constexpr unsigned batches_before_thread = 4;
constexpr unsigned batches_ahead = 4;

void point_at_moved_words(std::vector<Record>& records, Words words) {
  for (Record& record : records) {
    record.words = words.first(record.words.size());
    words = words.subspan(record.words.size());
  }
}

}  // namespace

RecordReader::RecordReader(ByteReader& input, Prepare prepare, bool read_ahead)
    : input_(&input), prepare_(std::move(prepare)), read_ahead_(read_ahead) {}

RecordReader::~RecordReader() {
  empty_.close();
  if (thread_.joinable()) thread_.join();
}

std::span<const Record> RecordReader::next_batch() {
  if (read_ahead_ && !thread_.joinable() && batches_read_++ == batches_before_thread) {
    start_thread();
  }
  if (!thread_.joinable()) {
    fill(*current_);
    return current_->records;
  }
  auto batch = filled_.pop();
  if (!batch) {
    if (failure_) std::rethrow_exception(failure_);
    return {};
  }
  empty_.push(std::exchange(current_, std::move(*batch)));
  return current_->records;
}

void RecordReader::start_thread() {
  for (unsigned i = 0; i < batches_ahead; ++i) empty_.push(std::make_unique<Batch>());
  thread_ = try_start_thread([this] { produce(); });
}

void RecordReader::produce() {
  try {
    for (auto batch = empty_.pop(); batch && fill(**batch); batch = empty_.pop()) {
      filled_.push(std::move(*batch));
    }
  } catch (...) {
    failure_ = std::current_exception();
  }
  filled_.close();
}

/// Takes the whole records among the next bytes, widening its view while there is none.
bool RecordReader::fill(Batch& batch) {
  batch.records.clear();
  if (batch.bytes.capacity() > 8 * batch_bytes) batch = {};
  for (std::size_t wanted = 1;;) {
    const std::string_view window = input_->peek(wanted);
    if (window.empty()) return false;
    batch.bytes.assign(window.substr(0, std::max(wanted, batch_bytes)));
    const Framing stop = frame_batch(batch);
    if (!batch.records.empty()) break;

    const auto remaining = input_->remaining();
    const bool cannot_grow = window.size() < wanted || (remaining && stop.size > *remaining);
    if (stop.kind == Framing::Kind::malformed || cannot_grow) {
      obstacle_ = stop;
      return false;
    }
    // A record of many words is framed anew each time, so the view must grow geometrically.
    wanted = stop.size + std::min(stop.size, batch.bytes.size()) / 2;
  }
  input_->skip(batch.records.back().end() - input_->offset());
  prepare_(batch.records);
  return true;
}

/// Returns the framing of what ended the batch.
Framing RecordReader::frame_batch(Batch& batch) {
  batch.words.clear();
  std::string_view rest = batch.bytes;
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
