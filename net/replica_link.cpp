#include "net/replica_link.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

#include "libcore/base/numbers.hpp"
#include "libcore/base/stop.hpp"
#include "libcore/base/text.hpp"
#include "net/server_errors.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

/// Valkey sends a replica the newest format that the replica's version can load. To one that names
/// no version it sends a format without field deadlines, and fails if a hash has one.
constexpr std::string_view announced_version = "255.0.0";
constexpr std::string_view diskless_prefix = "$EOF:";
constexpr std::string_view setslot = "$7\r\nCLUSTER\r\n$7\r\nSETSLOT\r\n";
constexpr std::chrono::milliseconds between_acknowledgements{200};

Error replication_fault(const Line& line, std::string_view sent) {
  return Error{ErrorKind::system, "it answered a request for its data with " + quote(sent)}.in_file(
      line.endpoint().address.text());
}

bool has_setslot(std::string_view changes) {
  constexpr std::string_view start = "$7\r\n";
  for (std::size_t at = 0; (at = changes.find(start, at)) != std::string_view::npos; ++at) {
    if (equals_ignoring_case(changes.substr(at, setslot.size()), setslot)) return true;
  }
  return false;
}

/// Throws if the error reply only means "not now".
ReplicaLink::Answer refusal_in(ReplyView reply, const Line& line) {
  if (is_passing_refusal(reply) || reply.error_code() == "NOAUTH") {
    throw server_refusal(reply, "a sync").in_file(line.endpoint().address.text());
  }
  return {.refusal = printable(reply.text().substr(0, reply.text().find(", with args")))};
}

}  // namespace

ReplicaLink::ReplicaLink(const Route& route, const Endpoint& endpoint, Wish wish)
    : wish_(std::move(wish)), listener_(route, endpoint, [this](Line& line) { run(line); }) {}

void ReplicaLink::run(Line& line) {
  answer_ = ask_for_data(line);
  has_answer_ = true;
  if (answer_.refusal) return;
  if (answer_.has_snapshot) receive_snapshot(line);
  if (wish_.wants_changes) receive_changes(line);
}

/// It names no port to listen on, so that no Sentinel can take us for a server to promote.
ReplicaLink::Answer ReplicaLink::ask_for_data(Line& line) const {
  const KeptReply abilities = line.ask({"REPLCONF", "capa", "eof", "capa", "psync2"});
  // The stream needs REPLCONF for its acknowledgements. A snapshot can do without.
  if (abilities.view().is_error() && wish_.wants_changes) return refusal_in(abilities.view(), line);
  line.ask({"REPLCONF", "version", announced_version});
  if (!wish_.wants_changes) line.ask({"REPLCONF", "rdb-only", "1"});

  const std::uint64_t reached = wish_.changes ? wish_.changes->end() : 0;
  const KeptReply reply = wish_.changes
                              ? line.ask({"PSYNC", wish_.history, std::to_string(reached + 1)})
                              : line.ask({"PSYNC", "?", "-1"});
  if (reply.view().is_error()) {
    Answer refusal = refusal_in(reply.view(), line);
    if (wish_.wants_changes) return refusal;
    // SYNC has no answer of its own: the snapshot follows at once.
    line.send({"SYNC"});
    const std::string first = line.read_line();
    if (first.starts_with('-')) return refusal;
    line.received().insert(0, first);
    return {.has_snapshot = true};
  }

  std::string_view words = reply.view().text();
  const std::string_view verdict = take_until(words, ' ');
  const std::string history{take_until(words, ' ')};
  if (verdict == "CONTINUE" && wish_.changes) {
    return {.history = history.empty() ? wish_.history : history,
            .changes = wish_.changes,
            .offset = reached};
  }
  const auto offset = parse_unsigned(words);
  if (verdict != "FULLRESYNC" || !offset) throw replication_fault(line, reply.view().text());
  return {.has_snapshot = true,
          .history = history,
          .changes = std::make_shared<SpillQueue>(*offset),
          .offset = *offset};
}

/// A dump from the server's disk comes with its length. A diskless one comes with a random mark,
/// which is repeated at its end. Nothing follows that mark until we acknowledge it.
void ReplicaLink::receive_snapshot(Line& line) {
  std::string header = line.read_line();
  if (header.starts_with('-')) {
    throw server_refusal(ReplyView{header}, "a sync").in_file(line.endpoint().address.text());
  }
  header.resize(header.size() - 2);
  std::string& bytes = line.received();
  const auto pass_on = [&](std::size_t size) {
    snapshot_.append(std::string_view{bytes}.substr(0, size));
    bytes.erase(0, size);
    return size;
  };
  if (header.starts_with(diskless_prefix)) {
    const std::string mark = header.substr(diskless_prefix.size());
    for (; !bytes.ends_with(mark); line.await_more()) {
      pass_on(bytes.size() - std::min(bytes.size(), mark.size()));
    }
    pass_on(bytes.size() - mark.size());
    bytes.clear();
  } else {
    const auto size = header.starts_with('$') ? parse_unsigned(header.substr(1)) : std::nullopt;
    if (!size) throw replication_fault(line, header);
    for (std::uint64_t left = *size; left > 0; left -= pass_on(std::min(left, bytes.size()))) {
      if (bytes.empty()) line.await_more();
    }
  }
  has_whole_snapshot_ = true;
}

/// The acknowledgements keep the link alive, but confirm nothing. Otherwise WAIT would count us as
/// a copy of the data, and FAILOVER would try to promote us and leave the server without a master.
/// The exception is CLUSTER SETSLOT, which Valkey refuses unless every replica confirms it.
void ReplicaLink::receive_changes(Line& line) const {
  using std::chrono::steady_clock;
  SpillQueue& changes = *answer_.changes;
  // The latest bytes, after enough of the earlier ones to complete a command's name.
  std::string recent;
  steady_clock::time_point confirms_until;
  for (steady_clock::time_point due;; line.listen()) {
    changes.append(line.received());
    recent.erase(0, recent.size() - std::min(recent.size(), setslot.size() - 1));
    recent += line.received();
    line.received().clear();
    const auto now = steady_clock::now();
    // The rest of the command may be yet to come.
    if (has_setslot(recent)) confirms_until = now + between_acknowledgements;
    if (now < due && now >= confirms_until) continue;
    line.send({"REPLCONF", "ACK", std::to_string(now < confirms_until ? changes.end() : 0)});
    due = now + between_acknowledgements;
  }
}

const ReplicaLink::Answer& ReplicaLink::await_answer(const std::stop_token& stop) const {
  while (!has_answer_) {
    pause_for(std::chrono::milliseconds{2}, stop);
    if (!has_answer_) check();
  }
  return answer_;
}

std::optional<std::size_t> ReplicaLink::read_snapshot(std::span<char> buffer) {
  const bool is_whole = has_whole_snapshot_;
  const std::size_t size =
      snapshot_.read_at(snapshot_read_, buffer, std::chrono::milliseconds{is_whole ? 0 : 10});
  snapshot_read_ += size;
  snapshot_.release_before(snapshot_read_);
  if (size != 0 || is_whole) return size;
  try {
    check();
  } catch (const Error&) {
    if (!has_whole_snapshot_) throw;  // A later loss is no harm to the snapshot.
  }
  return std::nullopt;
}

}  // namespace rdbkit::net
