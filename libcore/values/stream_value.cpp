#include "libcore/values/stream_value.hpp"

#include <algorithm>
#include <utility>

#include "libcore/containers/tree_node_size.hpp"
#include "libcore/flow/stream_history.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

class StreamBuilder final : public ValueBuilder {
 public:
  /// Without a profile, it builds just what it is fed.
  explicit StreamBuilder(const Profile* profile) : profile_(profile) {}

  void begin_value(const ValueStart& /*start*/) override {
    stream_ = profile_ != nullptr ? std::make_unique<StreamValue>(*profile_)
                                  : std::make_unique<StreamValue>();
    upgrade_ = {};
  }

  void stream_block(StreamId base, const Packed& packed) override {
    stream_->entries_.adopt(base, packed.bytes);
  }

  void stream_state(const StreamState& state) override {
    // Dumps from before Redis 7 exist whose count is too high after a trim, and servers load them.
    if (state.history ? state.length != stream_->size() : state.length < stream_->size()) {
      throw Error{ErrorKind::damaged, "a stream claims " + std::to_string(state.length) +
                                          " entries but holds " + std::to_string(stream_->size())};
    }
    if (state.history) {
      stream_->saves_history_ = true;
    } else if (const auto first = stream_->entries_.first_id()) {
      upgrade_.see_entry(*first);
    }
    stream_->last_id_ = state.last_id;
    stream_->history_ = upgrade_.history(state);
  }

  void stream_group(const StreamGroup& stored) override {
    ConsumerGroup* group = stream_->add_group(stored.name);
    if (group == nullptr) throw Error{ErrorKind::damaged, "a stream has two groups of one name"};
    group->load(stored);
    group->entries_read = upgrade_.entries_read(stored);
  }

  void stream_idempotency(const StreamIdempotency& stored) override {
    stream_->saves_idempotency_ = true;
    stream_->idempotency_ =
        stored == StreamIdempotency{} ? nullptr : std::make_unique<IdempotencyTable>(stored);
  }

  std::unique_ptr<Value> take() override { return std::move(stream_); }

 private:
  const Profile* profile_;
  std::unique_ptr<StreamValue> stream_;
  StreamUpgrade upgrade_;
};

StreamValue::StreamValue(const Profile& profile)
    : saves_history_(profile.server.features.stream_version >= stream_version_with_history),
      saves_idempotency_(profile.server.features.stream_version >=
                         stream_version_with_idempotency) {
  StreamIdempotency configured;
  configured.window_seconds = profile.settings.stream_idmp_duration;
  configured.max_ids = profile.settings.stream_idmp_maxsize;
  if (configured != StreamIdempotency{}) {
    idempotency_ = std::make_unique<IdempotencyTable>(configured);
  }
}

void StreamValue::append(StreamId id, std::span<const std::string_view> fields_and_values,
                         const EncodingLimits& limits) {
  entries_.append(id, fields_and_values, limits);
  last_id_ = id;
  ++history_.entries_added;
  if (size() == 1) history_.first_id = id;
}

bool StreamValue::erase(StreamId id) {
  if (!entries_.erase(id)) return false;
  history_.max_deleted_id = std::max(history_.max_deleted_id, id);
  if (size() == 0 || id == history_.first_id) {
    history_.first_id = entries_.first_id().value_or(StreamId{});
  }
  return true;
}

TrimResult StreamValue::trim(const TrimGoal& goal, ReferencePolicy policy) {
  StreamEntries::TrimGuard guard;
  if (policy == ReferencePolicy::only_acked) {
    guard = [this](StreamId id) { return !is_referenced(id); };
  } else if (policy == ReferencePolicy::drop) {
    guard = [this](StreamId id) {
      drop_references(id);
      return true;
    };
  }
  const TrimResult result = entries_.trim(goal, guard);
  if (size() == 0 || result.removed > 0) {
    history_.first_id = entries_.first_id().value_or(StreamId{});
  }
  return result;
}

void StreamValue::set_counters(StreamId last_id, std::uint64_t entries_added,
                               StreamId max_deleted_id) {
  last_id_ = last_id;
  history_.entries_added = entries_added;
  history_.max_deleted_id = max_deleted_id;
}

const ConsumerGroup* StreamValue::find_group(std::string_view name) const {
  const auto found = groups_.find(name);
  return found == groups_.end() ? nullptr : &found->second;
}

ConsumerGroup* StreamValue::find_group(std::string_view name) {
  const auto found = groups_.find(name);
  return found == groups_.end() ? nullptr : &found->second;
}

ConsumerGroup* StreamValue::add_group(std::string_view name) {
  const auto [at, is_new] = groups_.try_emplace(std::string{name}, group_bytes_);
  if (!is_new) return nullptr;
  group_bytes_ += named_node_size<Groups>(name);
  return &at->second;
}

bool StreamValue::remove_group(std::string_view name) {
  const auto found = groups_.find(name);
  if (found == groups_.end()) return false;
  group_bytes_ -= named_node_size<Groups>(name);
  groups_.erase(found);
  return true;
}

void StreamValue::advance(ConsumerGroup& group, StreamId id) const {
  if (group.entries_read && group.last_delivered >= history_.first_id &&
      !has_deletions_from(group.last_delivered)) {
    ++*group.entries_read;
  } else {
    group.entries_read = entries_up_to(id);
  }
  group.last_delivered = id;
}

std::optional<std::int64_t> StreamValue::lag(const ConsumerGroup& group) const {
  if (history_.entries_added == 0 || size() == 0) return 0;
  if (std::max(group.last_delivered, history_.max_deleted_id) < history_.first_id) {
    return static_cast<std::int64_t>(size());
  }
  const auto read = group.entries_read && !has_deletions_from(group.last_delivered)
                        ? group.entries_read
                        : entries_up_to(group.last_delivered);
  if (!read) return std::nullopt;
  return static_cast<std::int64_t>(history_.entries_added - *read);
}

bool StreamValue::is_referenced(StreamId id) const {
  return std::ranges::any_of(groups_, [id](const auto& named) {
    return named.second.last_delivered < id || named.second.find_pending(id).has_value();
  });
}

bool StreamValue::drop_references(StreamId id) {
  bool dropped = false;
  for (auto& [name, group] : groups_) dropped |= group.acknowledge(id);
  return dropped;
}

IdempotencyTable& StreamValue::idempotency() {
  if (!idempotency_) idempotency_ = std::make_unique<IdempotencyTable>(StreamIdempotency{});
  return *idempotency_;
}

std::size_t StreamValue::allocated_bytes() const {
  const std::size_t table =
      idempotency_ ? allocation_size(sizeof(IdempotencyTable)) + idempotency_->allocated_bytes()
                   : 0;
  return allocation_size(sizeof(StreamValue)) + entries_.allocated_bytes() + group_bytes_ + table;
}

std::uint64_t StreamValue::free_effort() const {
  return stream_free_effort(radix_nodes(), groups_.size(),
                            groups_.empty() ? 0 : groups_.begin()->second.pending_count());
}

std::uint64_t StreamValue::radix_nodes() const {
  RadixTreeShape shape;
  for (const auto& [base, node] : entries_.nodes()) shape.add(base);
  return shape.nodes();
}

std::unique_ptr<Value> StreamValue::clone() const {
  StreamBuilder builder{nullptr};
  feed(builder);
  return builder.take();
}

ValueStart StreamValue::start() const {
  ValueStart start;
  start.type = static_type;
  for (const auto& [base, node] : entries_.nodes()) start.parts += node.live_count() > 0 ? 1 : 0;
  return start;
}

void StreamValue::feed(ValueSink& sink) const {
  sink.begin_value(start());
  for (const auto& [base, node] : entries_.nodes()) {
    // A trim can leave a block without live entries, and Redis 8.8 refuses to load one.
    if (node.live_count() > 0) sink.stream_block(base, {node.bytes(), {}});
  }
  sink.stream_state(
      {size(), last_id_, saves_history_ ? std::optional{history_} : std::nullopt, groups_.size()});
  for (const auto& [name, group] : groups_) {
    StreamGroup stored = group.describe(name);
    if (!saves_history_) stored.entries_read.reset();
    sink.stream_group(stored);
  }
  if (idempotency_ || saves_idempotency_) {
    sink.stream_idempotency(idempotency_ ? idempotency_->describe() : StreamIdempotency{});
  }
  sink.end_value();
}

bool StreamValue::has_deletions_from(StreamId id) const {
  return size() > 0 && history_.max_deleted_id != StreamId{} && id <= history_.max_deleted_id;
}

std::optional<std::uint64_t> StreamValue::entries_up_to(StreamId id) const {
  if (id != StreamId{} && id < history_.max_deleted_id) return std::nullopt;
  return estimate_entries_read(id, size(), last_id_, history_);
}

std::unique_ptr<ValueBuilder> make_stream_builder(const Profile& profile) {
  return std::make_unique<StreamBuilder>(&profile);
}

}  // namespace rdbkit
