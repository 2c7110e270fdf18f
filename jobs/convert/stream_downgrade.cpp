#include "jobs/convert/stream_downgrade.hpp"

#include <algorithm>
#include <string>

#include "rdb/format/value_writer.hpp"

namespace rdbkit::jobs {

void StreamDowngrade::read(ValueSink& sink) {
  next_ = &sink;
  stream_->read(*this);
  if (!may_lose_ && (dropped_idempotency_ || reassigned_entries_ != 0)) throw Refused{};
  sink.end_value();
}

void StreamDowngrade::stream_group(const StreamGroup& group) {
  if (group.nacked.empty() || version_ >= stream_version_with_nacks) {
    return next_->stream_group(group);
  }
  StreamGroup older = group;
  auto heir = std::find_if(
      older.consumers.begin(), older.consumers.end(),
      [](const StreamConsumer& consumer) { return consumer.name == heir_of_released_entries; });
  if (heir == older.consumers.end()) {
    heir = older.consumers.insert(heir, StreamConsumer{std::string{heir_of_released_entries}});
  }
  heir->pending.insert(heir->pending.end(), group.nacked.begin(), group.nacked.end());
  std::sort(heir->pending.begin(), heir->pending.end());
  older.nacked.clear();
  reassigned_entries_ += group.nacked.size();
  next_->stream_group(older);
}

void StreamDowngrade::stream_idempotency(const StreamIdempotency& idempotency) {
  if (version_ >= stream_version_with_idempotency) {
    next_->stream_idempotency(idempotency);
  } else {
    dropped_idempotency_ = rdb::is_in_use(idempotency);
  }
}

}  // namespace rdbkit::jobs
