#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "jobs/live/item_spool.hpp"
#include "jobs/live/source_node.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/values/stream_node.hpp"

namespace rdbkit::jobs {

/// Reads a stream with ordinary commands, a page at a time: its entries, groups, consumers and
/// pending entries. No command shows its records of idempotent messages.
class PagedStream final : public ValueReader {
 public:
  /// `node` and `key` must outlive it. `on_page` hears the size of each page of entries.
  PagedStream(SourceNode& node, std::uint32_t db, std::string_view key,
              std::function<void(std::uint64_t)> on_page)
      : node_(&node), db_(db), key_(key), on_page_(std::move(on_page)) {}

  /// Returns false if the stream has gone. `bytes` is about what it takes on the server.
  bool fetch(std::uint64_t bytes);

  bool lacks_idempotent_ids() const { return lacks_idempotent_ids_; }
  void read(ValueSink& sink) override;

 private:
  /// False if the reply shows that the key or the group has gone. Throws for other errors.
  bool is_usable(net::ReplyView reply) const;
  void take_state(net::ReplyView info);
  bool fetch_entries(std::uint64_t page_size);
  void add_entry(StreamId id, net::ReplyView fields);
  void close_block();
  bool fetch_pending(StreamGroup& group);

  SourceNode* node_;
  std::uint32_t db_;
  std::string_view key_;
  std::function<void(std::uint64_t)> on_page_;

  std::optional<StreamNode> open_block_;
  ItemSpool blocks_;
  StreamState state_;
  std::vector<StreamGroup> groups_;
  std::optional<StreamIdempotency> idempotency_;
  bool lacks_idempotent_ids_ = false;
};

}  // namespace rdbkit::jobs
