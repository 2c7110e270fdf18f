#include "jobs/restore/carried_writer.hpp"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "net/server_errors.hpp"
#include "rdbkit/context.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::size_t groups_in_batch = 512;
/// A piece ends once it reaches either size. A module's command can take a millisecond by itself.
constexpr std::uint32_t carried_piece_commands = 64;
constexpr std::size_t carried_piece_bytes = 96 * kib;
/// It is not renewed, since whether a module has cleared it is the answer to a doubt.
constexpr std::string_view carried_temporary_life_ms = "86400000";

constexpr std::int64_t ttl_of_missing_key = -2;

/// A filter that is full refuses an item, and the command is logged all the same. And a series may
/// have dropped a rule by itself before the step that deletes it.
bool is_expected_failure(net::ReplyView error) {
  const std::string text = to_lower(error.text());
  return text.ends_with("filter is full") || text.ends_with("maximum expansions reached") ||
         text.ends_with("compaction rule does not exist");
}

}  // namespace

CarriedWriter::CarriedWriter(const Conversion& conversion, Destination& destination, Tally& tally)
    : destination_(&destination),
      tally_(&tally),
      watch_(destination),
      states_(*conversion.target, conversion, *this),
      payloads_(destination.facts.server, /*compress=*/false) {}

void CarriedWriter::write(std::span<const aof::PlacedKey> keys) {
  plan_.emplace(keys, *destination_);
  for (std::uint64_t left = plan_->expired; left != 0; --left) tally_->count_left_out_as_expired();
  for (std::span rest{plan_->groups}; !rest.empty(); rest = rest.subspan(batch_.size())) {
    batch_ = rest.first(std::min(rest.size(), groups_in_batch));
    write_batch();
  }
  batch_ = {};
}

void CarriedWriter::write_batch() {
  times_to_live_.clear();
  has_existed_.clear();
  for (const aof::CarriedGroup& group : batch_) build(group);
  // All are moved before any is renamed, or a series would lose its rules to those left behind.
  for (const auto phase : {&CarriedWriter::ask_what_is_in_doubt,
                           &CarriedWriter::move_to_its_database, &CarriedWriter::commit}) {
    destination_->dispatcher.finish();
    for (const aof::CarriedGroup& group : batch_) {
      group_ = &group;
      for (const auto& [id, member] : group.members()) (this->*phase)(member);
    }
  }
  destination_->dispatcher.finish();
}

void CarriedWriter::build(const aof::CarriedGroup& group) {
  group_ = &group;
  pieces_sent_ = 0;
  members_by_name_.clear();
  for (const auto& [id, member] : group.members()) members_by_name_.emplace(member.name, &member);
  group.play(*this, plan_->missing_name);
  send_piece(/*is_last=*/true);
}

void CarriedWriter::key(const KeyHeader& header, ValueReader& value) {
  add(header.db, {"RESTORE", header.name, "0", payloads_.encode(header, value)});
}

void CarriedWriter::created(const Member& member) {
  add(member.db, {"PEXPIRE", member.name, carried_temporary_life_ms});
}

/// The real deadline might pass before the last step. So any will do until the commit.
void CarriedWriter::possible_deadline(const Member& member, UnixMs /*deadline*/) {
  created(member);
}

void CarriedWriter::command(std::uint32_t db, aof::Words words) {
  const std::size_t divisor = destination_->facts.batch_divisor;
  if (transaction_ && (piece_.steps >= carried_piece_commands ||
                       transaction_->size() * divisor >= carried_piece_bytes)) {
    send_piece(/*is_last=*/false);
  }
  if (!transaction_) {
    transaction_ = destination_->dispatcher.request(db, group_->first_key().name, nullptr);
    transaction_->add({"MULTI"});
  }
  for (const std::string_view word : words) {
    const auto named = members_by_name_.find(word);
    if (named == members_by_name_.end() || !piece_.named.insert(named->second).second) continue;
    if (pieces_sent_ != 0) ask_whether_it_exists(*named->second, piece_.before);
  }
  transaction_->add(words);
  ++piece_.steps;
  ++piece_.commands;
}

void CarriedWriter::ask_whether_it_exists(const Member& member, std::vector<Question>& questions) {
  transaction_->add({"EXISTS", member.name});
  questions.push_back({&member, piece_.commands++});
}

void CarriedWriter::send_piece(bool is_last) {
  net::Dispatcher& dispatcher = destination_->dispatcher;
  const bool is_first = pieces_sent_++ == 0;
  if (!is_last) {
    for (const Member* member : piece_.named) ask_whether_it_exists(*member, piece_.afterwards);
  }
  transaction_->add({"EXEC"});
  transaction_->on_reply = [this, piece = std::exchange(piece_, {})](const net::Request& sent,
                                                                     net::ReplyView reply) {
    hear_piece(sent, reply, piece);
  };
  // A cluster may put one piece off and run the next.
  if (dispatcher.is_cluster() && !is_first) dispatcher.finish();
  dispatcher.send(std::move(transaction_));
  watch_.ask_if_due();
}

void CarriedWriter::hear_piece(const net::Request& request, net::ReplyView reply,
                               const Piece& piece) {
  const std::vector<net::ReplyView> results = reply.items();
  if (results.size() != piece.commands) throw tally_->refusal(request.key, reply);
  const auto exists = [&results](const Question& question) {
    return results[question.position].integer() == 1;
  };
  for (const Question& question : piece.before) {
    if (exists(question) == has_existed_[question.member]) continue;
    throw Error{ErrorKind::system, "a temporary key that it needs was evicted or removed"}
        .in_file(destination_->server_name())
        .in_key(request.key);
  }
  for (const net::ReplyView result : results) {
    if (!result.is_error() || is_expected_failure(result)) continue;
    Error refusal = tally_->refusal(request.key, result);
    if (refusal.advice_message().empty()) {
      refusal.with_advice(
          phrase("a server that loads a log skips such a command, so load the result of {} instead",
                 Remedy::rewrite_log));
    }
    throw refusal;
  }
  for (const Question& question : piece.afterwards)
    has_existed_[question.member] = exists(question);
}

void CarriedWriter::send(std::uint32_t db, const Member& member, net::Request::Words command,
                         net::Request::Handler on_reply) {
  const aof::PlacedKey& key = member.placed != nullptr ? *member.placed : group_->first_key();
  net::RequestPtr request = destination_->dispatcher.request(
      db, key.name,
      [this, on_reply = std::move(on_reply)](const net::Request& sent, net::ReplyView reply) {
        if (reply.is_error()) throw tally_->refusal(sent.key, reply);
        if (on_reply) on_reply(sent, reply);
      });
  request->add(command);
  destination_->dispatcher.send(std::move(request));
}

void CarriedWriter::ask_what_is_in_doubt(const Member& member) {
  if (member.placed == nullptr || !member.placed->is_in_doubt()) return;
  send(member.db, member, {"PTTL", member.name},
       [this, &member](const net::Request& /*sent*/, net::ReplyView reply) {
         times_to_live_[&member] = reply.integer().value_or(0);
       });
}

void CarriedWriter::move_to_its_database(const Member& member) {
  if (member.placed == nullptr) return send(member.db, member, {"UNLINK", member.name});
  const std::uint32_t db = destination_->databases.place(member.placed->db);
  if (db != member.db) send(member.db, member, {"MOVE", member.name, std::to_string(db)});
}

void CarriedWriter::commit(const Member& member) {
  if (member.placed == nullptr) return;
  const aof::PlacedKey& key = *member.placed;
  if (key.carried->may_be_gone && times_to_live_.at(&member) == ttl_of_missing_key) {
    return tally_->count_left_out_as_expired();
  }
  std::optional<UnixMs> deadline = key.deadline;
  if (key.is_deadline_in_doubt && times_to_live_.at(&member) < 0) deadline.reset();
  const std::uint32_t db = destination_->databases.place(key.db);
  if (destination_->facts.has_passed(deadline)) {
    send(db, member, {"UNLINK", member.name});
    return tally_->count_left_out_as_expired();
  }

  net::RequestPtr request = destination_->dispatcher.request(
      db, key.name, [this, deadline](const net::Request& sent, net::ReplyView reply) {
        hear_commit(sent, reply, deadline);
      });
  request->add({"MULTI"});
  deadline ? request->add({"PEXPIREAT", member.name, std::to_string(*deadline)})
           : request->add({"PERSIST", member.name});
  // Unlike UNLINK, RENAME leaves the old key alone if the temporary one has gone.
  const bool replaces = destination_->conflicts.if_present == IfPresent::replace;
  request->add({replaces ? "RENAME" : "RENAMENX", member.name, key.name});
  request->add({"UNLINK", member.name}).add({"EXEC"});
  destination_->dispatcher.send(std::move(request));
  tally_->count_sent();
}

void CarriedWriter::hear_commit(const net::Request& request, net::ReplyView reply,
                                std::optional<UnixMs> deadline) {
  const net::ReplyView error = net::first_error_in(reply);
  if (error.text() == "ERR no such key" && deadline &&
      *deadline <= destination_->facts.now() + clock_slack_ms) {
    return tally_->count_expired();
  }
  const std::vector<net::ReplyView> results = reply.items();
  if (error.is_error() || results.size() < 2) tally_->count_refused(request.key, error);
  if (results[1].integer() == 0) return tally_->count_present(request.key);
  tally_->count_written(request.key);
}

void CarriedWriter::remove_unfinished() {
  const auto ignore = [](const net::Request& /*sent*/, net::ReplyView /*reply*/) {};
  const auto remove = [&](std::uint32_t db, const std::string& name) {
    net::RequestPtr request = destination_->dispatcher.request(db, name, ignore);
    request->add({"UNLINK", name});
    destination_->dispatcher.send(std::move(request));
  };
  try {
    for (const aof::CarriedGroup& group : std::exchange(batch_, {})) {
      for (const auto& [id, member] : group.members()) {
        remove(member.db, member.name);
        if (member.placed == nullptr) continue;
        const std::uint32_t db = destination_->databases.place(member.placed->db);
        if (db != member.db) remove(db, member.name);
      }
    }
    destination_->dispatcher.finish();
  } catch (const Error&) {
    // The server is out of reach, so the keys are left to expire, or to a later run.
  } catch (const Cancelled&) {
    // A job that is stopping makes no new connection.
  }
}

}  // namespace rdbkit::jobs
