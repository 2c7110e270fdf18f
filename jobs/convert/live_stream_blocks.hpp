#pragma once

#include "libcore/flow/key_flow.hpp"
#include "libcore/io/spool.hpp"

namespace rdbkit::jobs {

/// A stream without the blocks whose entries have all been deleted. Trimming can leave one on any
/// server, and Redis 8.8 then refuses the whole dump. The number of blocks has to go first, so the
/// others wait in a Spool.
class LiveStreamBlocks final : public ValueReader, private ValueSink {
 public:
  explicit LiveStreamBlocks(ValueReader& stream) : stream_(&stream) {}

  void read(ValueSink& sink) override;

 private:
  void begin_value(const ValueStart& start) override;
  void stream_block(StreamId base, const Packed& packed) override;
  void stream_state(const StreamState& state) override;
  void stream_group(const StreamGroup& group) override { next_->stream_group(group); }
  void stream_idempotency(const StreamIdempotency& idempotency) override {
    next_->stream_idempotency(idempotency);
  }

  ValueReader* stream_;
  ValueSink* next_ = nullptr;
  ValueStart start_;
  Spool blocks_;
};

}  // namespace rdbkit::jobs
