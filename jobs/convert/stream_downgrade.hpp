#pragma once

#include <cstdint>
#include <exception>
#include <string_view>

#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

/// A stream without what an older record has no room for: idempotency records and released entries.
class StreamDowngrade final : public ValueReader, private ValueSink {
 public:
  /// Takes over the pending entries that XNACK released. They stay pending, so that XAUTOCLAIM
  /// still finds them; older servers only insist that each has a consumer.
  static constexpr std::string_view heir_of_released_entries = "nacked";

  /// Thrown at the end of read() if something had to go and `may_lose` is false, so that whoever
  /// was reading does not go on to deliver the stream.
  struct Refused : std::exception {};

  StreamDowngrade(ValueReader& stream, unsigned version, bool may_lose)
      : stream_(&stream), version_(version), may_lose_(may_lose) {}

  void read(ValueSink& sink) override;

  // Known once the stream has been read.
  std::uint64_t reassigned_entries() const { return reassigned_entries_; }
  bool dropped_idempotency() const { return dropped_idempotency_; }

 private:
  void begin_value(const ValueStart& start) override { next_->begin_value(start); }
  void stream_block(StreamId base, const Packed& packed) override {
    next_->stream_block(base, packed);
  }
  void stream_state(const StreamState& state) override { next_->stream_state(state); }
  void stream_group(const StreamGroup& group) override;
  void stream_idempotency(const StreamIdempotency& idempotency) override;

  ValueReader* stream_;
  unsigned version_;
  bool may_lose_;
  ValueSink* next_ = nullptr;
  std::uint64_t reassigned_entries_ = 0;
  bool dropped_idempotency_ = false;
};

}  // namespace rdbkit::jobs
