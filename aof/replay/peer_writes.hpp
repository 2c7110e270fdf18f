#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "aof/log/command_names.hpp"
#include "libcore/base/diagnostics.hpp"

namespace rdbkit::aof {

/// What one RREPLAY record wraps. Its views last until the next one is opened.
struct PeerWrite {
  /// The replica to which a client sent the command.
  std::string_view peer;
  std::uint32_t db = 0;
  /// It has the offset of the RREPLAY.
  Record record;
};

/// The writes that an active replica of KeyDB got from its peers. It logs each inside an RREPLAY
/// record, most of them twice, and skips them all when it loads the log.
///
/// A replay either does the same and counts them here, or turns them into ordinary records.
class PeerWrites {
 public:
  using Receiver = std::function<void(const Record&)>;

  /// A write to a database of `databases` or more is refused.
  PeerWrites(const CommandNames& names, std::uint64_t databases)
      : names_(&names), databases_(databases) {}

  /// Notes a record that is skipped as KeyDB skips it, however wrong it may be inside.
  void count_dropped(const Record& wrapper, std::string_view file);

  /// Nothing for a repeat of an earlier record, and for a ping. Throws Error, without a place, if
  /// the record is not as KeyDB writes it.
  std::optional<PeerWrite> open(const Record& wrapper);
  /// Gives `receiver` the records that make the write, in a log that has selected `db` and must do
  /// so afterwards. A peer's transaction comes all at once, since other writes may lie within it.
  void apply(const PeerWrite& write, std::uint32_t db, const Receiver& receiver);
  /// Takes the place of apply() for a write that is cut out. MULTI and EXEC take their whole
  /// transaction with them.
  void leave_out(const PeerWrite& write);
  /// Drops the open transactions, whose ends a salvage may have lost.
  void gap();

  void finish(const Diagnostics& diagnostics);

 private:
  struct HeldWrite {
    std::uint32_t db;
    std::uint64_t offset;
    std::string bytes;
  };
  struct Peer {
    /// Stamps rise with each command that a peer sends, so a lower or equal one marks a repeat.
    std::uint64_t last_stamp = 0;
    /// From its MULTI on. Empty outside a transaction.
    std::vector<HeldWrite> transaction;
    bool skips_transaction = false;
  };

  Peer& peer_named(std::string_view name);
  void drop_transaction(Peer& peer);
  void send(const std::vector<HeldWrite>& writes, std::uint32_t db, const Receiver& receiver) const;

  const CommandNames* names_;
  std::uint64_t databases_;
  std::map<std::string, Peer, std::less<>> peers_;
  std::vector<std::string_view> words_;

  std::uint64_t dropped_writes_ = 0;
  std::string place_of_first_dropped_;
  std::uint64_t unfinished_transactions_ = 0;
  std::uint64_t transactions_without_start_ = 0;
};

}  // namespace rdbkit::aof
