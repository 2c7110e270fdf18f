#include "aof/replay/peer_writes.hpp"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "aof/replay/keydb_record.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/resp_encoder.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

/// Each replica that passes a write on wraps it once more. KeyDB stops at this depth too.
constexpr int deepest_rreplay = 64;

/// Nothing unless `bytes` are one whole command. The record's words are kept in `words`.
std::optional<Record> frame_command(std::string_view bytes, std::uint64_t offset,
                                    const CommandNames& names,
                                    std::vector<std::string_view>& words) {
  words.clear();
  const Framing framing = frame_record(bytes, words);
  if (words.empty() || framing.size != bytes.size()) return std::nullopt;
  return Record{bytes, offset, words, names.find(words[0])};
}

bool is_ping(const Record& record) {
  return equals_ignoring_case(record.words[0], "ping") ||
         equals_ignoring_case(record.words[0], "replping");
}

}  // namespace

void PeerWrites::count_dropped(const Record& wrapper, std::string_view file) {
  try {
    const std::optional<PeerWrite> write = open(wrapper);
    if (!write || names_->is_multi(write->record) || names_->is_exec(write->record)) return;
  } catch (const Error&) {
    // KeyDB does not look inside either, and it may be a write.
  }
  if (dropped_writes_++ != 0) return;
  place_of_first_dropped_ = fmt::format("{}: offset {}", printable(file), wrapper.offset);
}

std::optional<PeerWrite> PeerWrites::open(const Record& wrapper) {
  PeerWrite write{.record = wrapper};
  for (int depth = 0; as_keydb_record(write.record, *names_) == KeydbRecord::peer_write; ++depth) {
    if (depth == deepest_rreplay) throw Error{ErrorKind::limit, "RREPLAY is nested too deeply"};
    const Words words = write.record.words;
    if (words.size() != 5) {
      throw Error{ErrorKind::unsupported, "this RREPLAY is not in the form of KeyDB 6.3"};
    }
    const auto db = parse_unsigned(words[3]);
    const auto stamp = parse_unsigned(words[4]);
    if (!db || !stamp || *stamp == 0) {
      throw Error{ErrorKind::damaged, "the database or the stamp of RREPLAY is not valid"};
    }
    if (*db >= databases_) {
      throw Error{ErrorKind::unsupported,
                  fmt::format("RREPLAY names database {}, which the server does not have", *db)};
    }
    write.peer = words[1];
    write.db = static_cast<std::uint32_t>(*db);
    const auto inner = frame_command(words[2], wrapper.offset, *names_, words_);
    if (!inner) throw Error{ErrorKind::damaged, "RREPLAY does not hold one whole command"};
    write.record = *inner;

    Peer& peer = peer_named(write.peer);
    if (*stamp <= peer.last_stamp) return std::nullopt;
    peer.last_stamp = *stamp;
  }
  // Each record names its own database, so a SELECT has nothing to do.
  if (is_ping(write.record) || names_->is_select(write.record)) return std::nullopt;
  return write;
}

void PeerWrites::apply(const PeerWrite& write, std::uint32_t db, const Receiver& receiver) {
  Peer& peer = peer_named(write.peer);
  const bool begins = names_->is_multi(write.record);
  const bool ends = names_->is_exec(write.record);
  if (begins) drop_transaction(peer);
  if (peer.skips_transaction) {
    peer.skips_transaction = !ends;
  } else if (ends && peer.transaction.empty()) {
    ++transactions_without_start_;
  } else {
    const bool is_alone = !begins && peer.transaction.empty();
    peer.transaction.push_back({write.db, write.record.offset, std::string{write.record.bytes}});
    if (is_alone || ends) send(std::exchange(peer.transaction, {}), db, receiver);
  }
}

void PeerWrites::leave_out(const PeerWrite& write) {
  Peer& peer = peer_named(write.peer);
  if (names_->is_multi(write.record)) {
    drop_transaction(peer);
    peer.skips_transaction = true;
  } else if (names_->is_exec(write.record)) {
    peer.transaction.clear();
    peer.skips_transaction = false;
  }
}

void PeerWrites::gap() {
  for (auto& [name, peer] : peers_) drop_transaction(peer);
}

PeerWrites::Peer& PeerWrites::peer_named(std::string_view name) {
  const auto found = peers_.find(name);
  return found != peers_.end() ? found->second : peers_[std::string{name}];
}

void PeerWrites::drop_transaction(Peer& peer) {
  if (!peer.transaction.empty()) ++unfinished_transactions_;
  peer.transaction.clear();
  peer.skips_transaction = false;
}

void PeerWrites::send(const std::vector<HeldWrite>& writes, std::uint32_t db,
                      const Receiver& receiver) const {
  std::vector<std::string_view> words;
  const auto pass = [&](std::string_view bytes, std::uint64_t offset) {
    receiver(frame_command(bytes, offset, *names_, words).value());
  };
  std::uint32_t selected = db;
  const auto select = [&](std::uint32_t wanted, std::uint64_t offset) {
    if (std::exchange(selected, wanted) == wanted) return;
    const std::string number = std::to_string(wanted);
    std::string bytes;
    RespEncoder{bytes}.command(std::array<std::string_view, 2>{"SELECT", number});
    pass(bytes, offset);
  };
  for (const HeldWrite& write : writes) {
    select(write.db, write.offset);
    pass(write.bytes, write.offset);
  }
  select(db, writes.back().offset);
}

void PeerWrites::finish(const Diagnostics& diagnostics) {
  gap();
  if (dropped_writes_ != 0) {
    diagnostics.warn(phrase(
        "{}: from here on the log has {} from KeyDB's peers, in RREPLAY records; KeyDB drops them "
        "when it loads the log, and so does this replay, but {} keeps them",
        place_of_first_dropped_, counted(dropped_writes_, "write"), Remedy::applies_peer_writes));
  }
  if (unfinished_transactions_ != 0) {
    diagnostics.warn("left out " + counted(unfinished_transactions_, "transaction") +
                     " of KeyDB's peers, for want of an EXEC");
  }
  if (transactions_without_start_ != 0) {
    diagnostics.warn("the log lacks the start of " +
                     counted(transactions_without_start_, "transaction") +
                     " of KeyDB's peers, so some of their writes may be missing");
  }
}

}  // namespace rdbkit::aof
