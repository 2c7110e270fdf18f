#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "libcore/flow/stream_parts.hpp"

namespace rdbkit {

/// The id that XADD IDMPAUTO gives a message: 16 bytes that do not depend on the order of fields.
std::string content_id(std::span<const std::string_view> fields_and_values);

/// The latest messages of each producer, by which XADD recognises one that is sent again.
class IdempotencyTable {
 public:
  /// Says which entry a message became.
  struct Receipt {
    StreamId entry;
    /// A loading server drops a stale receipt that comes from the dump, but not one from its log.
    bool from_dump = false;
  };

  explicit IdempotencyTable(const StreamIdempotency& stored);
  IdempotencyTable(const IdempotencyTable&) = delete;
  IdempotencyTable& operator=(const IdempotencyTable&) = delete;

  std::uint64_t window_seconds() const { return window_seconds_; }
  std::uint64_t max_ids() const { return max_ids_; }
  std::size_t producer_count() const { return producers_.size(); }
  std::size_t receipt_count() const { return receipt_count_; }
  std::uint64_t adds() const { return adds_; }
  std::uint64_t duplicates() const { return duplicates_; }
  std::size_t allocated_bytes() const { return bytes_; }

  const Receipt* find(std::string_view producer, std::string_view message) const;
  bool is_stale(const Receipt& receipt, UnixMs now) const;

  /// Adds or replaces a receipt, and forgets the producer's oldest if it has too many.
  void add(std::string_view producer, std::string_view message, StreamId entry);
  void count_duplicate() { ++duplicates_; }
  /// Forgets every receipt.
  void reconfigure(std::uint64_t window_seconds, std::uint64_t max_ids);
  /// Forgets stale receipts. Like a server, it looks once a second at most.
  void expire(UnixMs now);

  StreamIdempotency describe() const;

 private:
  struct Message {
    std::string id;
    Receipt receipt;
  };
  struct Producer {
    /// Oldest first.
    std::list<Message> messages;
    std::map<std::string_view, std::list<Message>::iterator> by_id;
  };
  using Producers = std::map<std::string, Producer, std::less<>>;

  Producer& producer_named(std::string_view name);
  void remember(Producer& producer, std::string_view message, Receipt receipt);
  void forget(Producer& producer, std::list<Message>::iterator message);
  static std::size_t message_bytes(std::string_view id);

  Producers producers_;
  std::uint64_t window_seconds_;
  std::uint64_t max_ids_;
  std::uint64_t adds_;
  std::uint64_t duplicates_;
  std::size_t receipt_count_ = 0;
  std::size_t bytes_ = 0;
  UnixMs next_expiry_ = INT64_MIN;
};

}  // namespace rdbkit
