#include "libcore/flow/stream_shape.hpp"

namespace rdbkit {

void StreamShape::Sums::add_group_pending(const RadixTreeSize& tree) {
  group_pending += tree;
  if (tree.keys > largest_group_pending.keys) largest_group_pending = tree;
}

void StreamShape::clear() {
  finished_ = {};
  blocks_ = {};
  group_pending_ = {};
  consumer_pending_ = {};
}

void StreamShape::add_group(std::string_view name) {
  in_first_group_ = finished_.groups == 0 || name < first_group_name_;
  if (in_first_group_) {
    first_group_name_ = name;
    finished_.first_group_pending = 0;
  }
  if (finished_.groups > 0) finished_.add_group_pending(group_pending_.size());
  group_pending_ = {};
  ++finished_.groups;
  finished_.group_name_bytes += name.size();
}

void StreamShape::add_pending(StreamId id) {
  group_pending_.add(id);
  if (in_first_group_) ++finished_.first_group_pending;
}

void StreamShape::add_consumer(std::string_view name) {
  if (finished_.consumers > 0) finished_.consumer_pending += consumer_pending_.size();
  consumer_pending_ = {};
  ++finished_.consumers;
  finished_.consumer_name_bytes += name.size();
}

void StreamShape::add_idempotency(const StreamIdempotency& idempotency) {
  for (const StreamIdempotency::Producer& producer : idempotency.producers) {
    ++finished_.producers;
    finished_.idempotent_ids += producer.messages.size();
    for (const StreamIdempotency::Message& message : producer.messages) {
      finished_.idempotent_id_bytes += message.idempotent_id.size();
    }
  }
}

StreamShape::Sums StreamShape::sums() const {
  Sums sums = finished_;
  sums.blocks = blocks_.size();
  if (sums.groups > 0) sums.add_group_pending(group_pending_.size());
  if (sums.consumers > 0) sums.consumer_pending += consumer_pending_.size();
  return sums;
}

}  // namespace rdbkit
