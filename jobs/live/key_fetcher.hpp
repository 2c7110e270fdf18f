#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "jobs/live/paged_value.hpp"
#include "jobs/live/source_node.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

struct WeighedKey {
  /// A bigger value is read in pages, since one DUMP of it would hold the server up.
  static constexpr std::uint64_t largest_whole = 512 * kib;

  std::string name;
  /// About what it takes on the server. 0 if it did not exist.
  std::uint64_t bytes = 0;
  std::optional<std::uint64_t> idle_seconds{};
  std::optional<std::uint8_t> lfu_counter{};

  bool is_big() const { return bytes > largest_whole; }
};

/// The replication offsets between which some keys were read.
struct OffsetWindow {
  std::uint64_t before = 0;
  std::uint64_t after = 0;
};

/// Reads keys by name from one server, in requests that never hold it up for long.
class KeyFetcher {
 public:
  /// `diagnostics` hears of a value that could not be read exactly.
  KeyFetcher(SourceNode& node, Diagnostics diagnostics);

  /// Asks for the keys' sizes, which does not count as a use of them.
  std::vector<WeighedKey> weigh(std::uint32_t db, std::span<const std::string> names);
  /// Empty for a key that has gone.
  std::vector<std::optional<ValueType>> ask_for_types(std::uint32_t db,
                                                      std::span<const WeighedKey> keys);
  /// How many of `keys`, from the first, to fetch at once: one big key, or many small ones.
  std::size_t group_size(std::span<const WeighedKey> keys) const;
  /// Sends those keys of one such group that exist to `sink`.
  void fetch(std::uint32_t db, std::span<const WeighedKey> group, KeySink& sink);
  /// The same, and says when that was in the node's replication stream.
  OffsetWindow fetch_with_offsets(std::uint32_t db, std::span<const WeighedKey> group,
                                  KeySink& sink);

  /// All of the above, for any number of names.
  void fetch_all(std::uint32_t db, std::span<const std::string> names, KeySink& sink);

 private:
  /// -1 for a key without a deadline, and -2 for one that has gone.
  using Deadlines = std::vector<UnixMs>;
  using PagedValues = std::vector<std::unique_ptr<PagedValue>>;
  /// Who notices a big key that changes while it is read.
  enum class Changes : bool { watched, left_to_caller };

  void weigh_by_length(std::uint32_t db, std::span<WeighedKey> keys);
  Deadlines ask_for_deadlines(std::uint32_t db, std::span<const WeighedKey> keys);
  /// Returns false, and has sent nothing to `sink`, if the server denies DUMP. `window` may be
  /// null.
  bool fetch_whole(std::uint32_t db, std::span<const WeighedKey> keys, KeySink& sink,
                   OffsetWindow* window);
  void fetch_in_pages(std::uint32_t db, std::span<const WeighedKey> keys, KeySink& sink,
                      Changes changes);
  /// Reads the keys that have a type in `types`. The result is null for any other, and for one that
  /// has gone.
  PagedValues read_pages(std::uint32_t db, std::span<const WeighedKey> keys,
                         std::span<const std::optional<ValueType>> types);
  void fetch_stream(std::uint32_t db, const WeighedKey& key, KeySink& sink);
  void fetch_module_value(std::uint32_t db, const WeighedKey& key, KeySink& sink);
  /// Throws if `reply` is an error, and counts it against the rate limit.
  net::ReplyView checked(const net::KeptReply& reply, const WeighedKey& key);
  void keep_to_rate(std::uint64_t bytes);

  SourceNode* node_;
  Diagnostics diagnostics_;
  // Each of these holds until the server denies the command.
  bool allows_dump_ = true;
  bool allows_memory_usage_ = true;
  bool tells_deadlines_;
  std::chrono::duration<double, std::micro> paid_until_{0};
};

}  // namespace rdbkit::jobs
