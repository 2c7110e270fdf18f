#include "jobs/convert/live_stream_blocks.hpp"

#include "libcore/encoding/stream_block.hpp"

namespace rdbkit::jobs {
namespace {

/// Precedes a block's two forms in the spool.
struct SpooledBlock {
  std::uint64_t base_ms;
  std::uint64_t base_sequence;
  std::uint64_t plain_size;
  std::uint64_t stored_size;
};

}  // namespace

void LiveStreamBlocks::read(ValueSink& sink) {
  next_ = &sink;
  stream_->read(*this);
  sink.end_value();
}

void LiveStreamBlocks::begin_value(const ValueStart& start) {
  start_ = start;
  start_.parts = 0;
}

void LiveStreamBlocks::stream_block(StreamId base, const Packed& packed) {
  StreamBlockCursor entries;
  entries.open(base, packed.bytes);
  if (entries.live_count() == 0) return;
  const SpooledBlock head{base.ms, base.sequence, packed.bytes.size(), packed.stored.size()};
  blocks_.write({reinterpret_cast<const char*>(&head), sizeof head});
  blocks_.write(packed.bytes);
  blocks_.write(packed.stored);
  ++start_.parts;
}

void LiveStreamBlocks::stream_state(const StreamState& state) {
  next_->begin_value(start_);
  const auto input = blocks_.reader();
  for (std::uint64_t i = 0; i < start_.parts; ++i) {
    const auto head = input->take_le<SpooledBlock>();
    const std::string_view both = input->take(head.plain_size + head.stored_size);
    next_->stream_block({head.base_ms, head.base_sequence},
                        {both.substr(0, head.plain_size), both.substr(head.plain_size)});
  }
  next_->stream_state(state);
}

}  // namespace rdbkit::jobs
