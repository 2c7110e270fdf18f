#include <array>

#include "rdb/format/type_bytes.hpp"
#include "rdb/format/value_writer.hpp"

namespace rdbkit::rdb {

void ValueWriter::begin_stream() {
  constexpr std::array types{type_byte::stream_v1, type_byte::stream_v2, type_byte::stream_v3,
                             type_byte::stream_v4, type_byte::stream_v5};
  write_type(types.at(target_.features.stream_version - 1));
  out_->length(start_.parts);
  stream_upgrade_ = {};
  idempotency_written_ = false;
}

void ValueWriter::end_stream() {
  if (!idempotency_written_) stream_idempotency({});
}

void ValueWriter::write_id(StreamId id) {
  out_->length(id.ms);
  out_->length(id.sequence);
}

void ValueWriter::write_raw_id(StreamId id) { out_->fixed(id.raw()); }

void ValueWriter::stream_block(StreamId base, const Packed& packed) {
  stream_upgrade_.see_block(base, packed.bytes);
  out_->length(StreamId::raw_size);
  write_raw_id(base);
  write_in_target_form(packed);
}

void ValueWriter::stream_state(const StreamState& state) {
  out_->length(state.length);
  write_id(state.last_id);
  if (target_.features.stream_version >= stream_version_with_history) {
    const StreamHistory& history = stream_upgrade_.history(state);
    write_id(history.first_id);
    write_id(history.max_deleted_id);
    out_->length(history.entries_added);
  }
  out_->length(state.group_count);
}

void ValueWriter::stream_group(const StreamGroup& group) {
  const unsigned version = target_.features.stream_version;
  out_->string(group.name);
  write_id(group.last_delivered);
  if (version >= stream_version_with_history)
    out_->length(stream_upgrade_.entries_read(group).value_or(UINT64_MAX));

  out_->length(group.pending.size());
  for (const PendingEntry& entry : group.pending) {
    write_raw_id(entry.id);
    out_->fixed(entry.delivery_time);
    out_->length(entry.delivery_count);
  }
  out_->length(group.consumers.size());
  for (const StreamConsumer& consumer : group.consumers) write_consumer(consumer);

  if (version >= stream_version_with_nacks) {
    out_->length(group.nacked.size());
    for (const StreamId id : group.nacked) write_raw_id(id);
  } else if (!group.nacked.empty()) {
    refuse("stream entries that XNACK released");
  }
}

void ValueWriter::write_consumer(const StreamConsumer& consumer) {
  out_->string(consumer.name);
  out_->fixed(consumer.seen_time);
  if (target_.features.stream_version >= stream_version_with_active_times)
    out_->fixed(consumer.active_time);
  out_->length(consumer.pending.size());
  for (const StreamId id : consumer.pending) write_raw_id(id);
}

void ValueWriter::stream_idempotency(const StreamIdempotency& idempotency) {
  idempotency_written_ = true;
  if (target_.features.stream_version < stream_version_with_idempotency) {
    if (is_in_use(idempotency)) refuse("a stream's idempotency records");
    return;
  }
  out_->length(idempotency.window_seconds);
  out_->length(idempotency.max_ids);
  out_->length(idempotency.producers.size());
  for (const StreamIdempotency::Producer& producer : idempotency.producers) {
    out_->string(producer.id);
    out_->length(producer.messages.size());
    for (const StreamIdempotency::Message& message : producer.messages) {
      out_->string(message.idempotent_id);
      write_id(message.entry);
    }
  }
  out_->length(idempotency.adds);
  out_->length(idempotency.duplicates);
}

bool is_in_use(const StreamIdempotency& idempotency) {
  const StreamIdempotency unused;
  for (const StreamIdempotency::Producer& producer : idempotency.producers) {
    if (!producer.messages.empty()) return true;
  }
  return idempotency.window_seconds != unused.window_seconds ||
         idempotency.max_ids != unused.max_ids;
}

}  // namespace rdbkit::rdb
