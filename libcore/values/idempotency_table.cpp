#include "libcore/values/idempotency_table.hpp"

#include <bit>
#include <iterator>

#include "libcore/base/hash.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/containers/tree_node_size.hpp"

namespace rdbkit {

std::string content_id(std::span<const std::string_view> fields_and_values) {
  Fingerprint sum;
  Fingerprint parity;
  std::string pair;
  for (std::size_t i = 0; i + 1 < fields_and_values.size(); i += 2) {
    pair = fields_and_values[i];
    append_le<std::uint64_t>(pair, fields_and_values[i].size());
    pair += fields_and_values[i + 1];
    const Fingerprint hash = fingerprint(pair, 0);
    sum = {sum.low + hash.low, sum.high + hash.high};
    parity = {parity.low ^ hash.low, parity.high ^ hash.high};
  }
  std::string id;
  append_le(id, sum.low ^ std::rotl(parity.high, 1));
  append_le(id, sum.high ^ std::rotl(parity.low, 1));
  return id;
}

IdempotencyTable::IdempotencyTable(const StreamIdempotency& stored)
    : window_seconds_(stored.window_seconds),
      max_ids_(stored.max_ids),
      adds_(stored.adds),
      duplicates_(stored.duplicates) {
  for (const StreamIdempotency::Producer& listed : stored.producers) {
    Producer& producer = producer_named(listed.id);
    for (const StreamIdempotency::Message& message : listed.messages) {
      remember(producer, message.idempotent_id, {.entry = message.entry, .from_dump = true});
    }
  }
}

const IdempotencyTable::Receipt* IdempotencyTable::find(std::string_view producer,
                                                        std::string_view message) const {
  const auto sender = producers_.find(producer);
  if (sender == producers_.end()) return nullptr;
  const auto found = sender->second.by_id.find(message);
  return found == sender->second.by_id.end() ? nullptr : &found->second->receipt;
}

bool IdempotencyTable::is_stale(const Receipt& receipt, UnixMs now) const {
  if (now < 0 || receipt.entry.ms > static_cast<std::uint64_t>(now)) return false;
  return (static_cast<std::uint64_t>(now) - receipt.entry.ms) / 1000 >= window_seconds_;
}

void IdempotencyTable::add(std::string_view producer, std::string_view message, StreamId entry) {
  remember(producer_named(producer), message, {.entry = entry});
  ++adds_;
}

void IdempotencyTable::reconfigure(std::uint64_t window_seconds, std::uint64_t max_ids) {
  window_seconds_ = window_seconds;
  max_ids_ = max_ids;
  producers_.clear();
  receipt_count_ = 0;
  bytes_ = 0;
}

void IdempotencyTable::expire(UnixMs now) {
  if (now < next_expiry_) return;
  next_expiry_ = saturating_add(now, 1000);
  for (auto at = producers_.begin(); at != producers_.end();) {
    std::list<Message>& messages = at->second.messages;
    while (!messages.empty() && is_stale(messages.front().receipt, now)) {
      forget(at->second, messages.begin());
    }
    if (messages.empty()) bytes_ -= named_node_size<Producers>(at->first);
    at = messages.empty() ? producers_.erase(at) : std::next(at);
  }
}

StreamIdempotency IdempotencyTable::describe() const {
  StreamIdempotency stored{window_seconds_, max_ids_, {}, adds_, duplicates_};
  for (const auto& [name, producer] : producers_) {
    stored.producers.push_back({name, {}});
    for (const Message& message : producer.messages) {
      stored.producers.back().messages.push_back({message.id, message.receipt.entry});
    }
  }
  return stored;
}

IdempotencyTable::Producer& IdempotencyTable::producer_named(std::string_view name) {
  const auto [at, is_new] = producers_.try_emplace(std::string{name});
  if (is_new) bytes_ += named_node_size<Producers>(name);
  return at->second;
}

void IdempotencyTable::remember(Producer& producer, std::string_view message, Receipt receipt) {
  if (const auto old = producer.by_id.find(message); old != producer.by_id.end()) {
    forget(producer, old->second);
  }
  const auto added =
      producer.messages.insert(producer.messages.end(), {std::string{message}, receipt});
  producer.by_id.emplace(added->id, added);
  ++receipt_count_;
  bytes_ += message_bytes(message);
  if (producer.messages.size() > max_ids_) forget(producer, producer.messages.begin());
}

void IdempotencyTable::forget(Producer& producer, std::list<Message>::iterator message) {
  --receipt_count_;
  bytes_ -= message_bytes(message->id);
  producer.by_id.erase(message->id);
  producer.messages.erase(message);
}

std::size_t IdempotencyTable::message_bytes(std::string_view id) {
  return allocation_size(2 * sizeof(void*) + sizeof(Message)) +
         named_node_size<decltype(Producer::by_id)>(id);
}

}  // namespace rdbkit
