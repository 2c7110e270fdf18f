#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>

#include "libcore/io/spill_queue.hpp"
#include "net/listener.hpp"

namespace rdbkit::net {

/// Reads from a server as its replica does: first a snapshot, and then the stream of changes.
///
/// A stream is named by its history, the replication id. An offset is the number of its bytes that
/// have gone before, as in `master_repl_offset`.
class ReplicaLink {
 public:
  struct Wish {
    /// Otherwise the link ends after the snapshot.
    bool wants_changes = false;
    /// To carry on without a snapshot: the history, and the queue whose end is the offset.
    std::string history{};
    std::shared_ptr<SpillQueue> changes{};
  };

  struct Answer {
    /// Why the server takes no replica. Safe to print. If it is set, nothing else is.
    std::optional<std::string> refusal{};
    /// False if the server carries on where the Wish asked.
    bool has_snapshot = false;
    /// After a failover it is another than in the Wish.
    std::string history{};
    /// The Wish's queue, or else a new one that starts where the snapshot was taken.
    std::shared_ptr<SpillQueue> changes{};
    /// The offset of the first byte that this link adds to the queue.
    std::uint64_t offset = 0;
  };

  /// Begins at once, and does not wait. Unless the server carries on, it forks.
  ReplicaLink(const Route& route, const Endpoint& endpoint, Wish wish);

  /// These wait. They throw Cancelled, or what has ended the link.
  const Answer& await_answer(const std::stop_token& stop) const;
  /// Fills a prefix of `buffer` with the dump's next bytes. Returns 0 at its end, and nothing if no
  /// byte has come for a moment.
  std::optional<std::size_t> read_snapshot(std::span<char> buffer);

  /// Throws what has ended the link, if anything has.
  void check() const { listener_.check(); }

 private:
  // These run on the listener's thread.
  void run(Line& line);
  Answer ask_for_data(Line& line) const;
  void receive_snapshot(Line& line);
  void receive_changes(Line& line) const;

  Wish wish_;
  /// It does not change once `has_answer_` is set.
  Answer answer_;
  std::atomic<bool> has_answer_ = false;
  SpillQueue snapshot_;
  std::atomic<bool> has_whole_snapshot_ = false;
  std::uint64_t snapshot_read_ = 0;
  Listener listener_;
};

}  // namespace rdbkit::net
