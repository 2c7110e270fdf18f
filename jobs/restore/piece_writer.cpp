#include "jobs/restore/piece_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "net/server_errors.hpp"
#include "rdbkit/context.hpp"

namespace rdbkit::jobs {
namespace {

/// A piece ends once it reaches either size. It takes a server about a millisecond.
constexpr std::size_t piece_words = 2000;
constexpr std::size_t piece_bytes = 96 * kib;

std::size_t bits_in_span(UnixMs from, UnixMs to) {
  return to <= from ? 0 : std::bit_width(static_cast<std::uint64_t>(to - from));
}

}  // namespace

bool is_settled_as_present(Destination& destination, Tally& tally, std::uint32_t db,
                           std::string_view key) {
  if (destination.conflicts.if_present == IfPresent::replace) return false;
  if (destination.dispatcher.call(db, key, {"EXISTS", key}).view().integer() != 1) return false;
  tally.count_sent();
  tally.count_present(key);
  return true;
}

PieceWriter::PieceWriter(Destination& destination, Tally& tally, EvictionWatch& watch)
    : destination_(&destination),
      tally_(&tally),
      watch_(&watch),
      commands_(destination.facts, *this) {}

ValueSink* PieceWriter::begin_key(const KeyHeader& header, std::uint32_t db, const KeyPlan& plan) {
  key_ = header.name;
  temporary_ = destination_->temporary_names.name_for(key_);
  db_ = db;
  type_ = header.type;
  deadline_ = header.deadline;
  plan_ = plan;
  fields_due_ = {};
  last_field_deadline_.reset();
  began_at_ = destination_->facts.now();

  if (plan.form == KeyForm::pieces) {
    if (is_settled_as_present(*destination_, *tally_, db_, key_)) return nullptr;
    is_unfinished_ = true;
  }
  return &commands_.begin_key(temporary_);
}

void PieceWriter::command(aof::Words words) {
  if (words[0] == "HPEXPIREAT") note_field_deadline(words);
  open_piece().add(words);
  words_in_piece_ += words.size();
  const std::size_t divisor = destination_->facts.batch_divisor;
  const bool is_full =
      words_in_piece_ * divisor >= piece_words || piece_->size() * divisor >= piece_bytes;
  if (is_full && plan_.form == KeyForm::pieces) send_piece();
}

/// The words are HPEXPIREAT key deadline FIELDS count field...
void PieceWriter::note_field_deadline(aof::Words words) {
  const UnixMs deadline = parse_integer(words[2]).value_or(0);
  fields_due_[bits_in_span(began_at_, deadline)] += words.size() - 5;
  last_field_deadline_ = std::max(deadline, last_field_deadline_.value_or(deadline));
}

net::Request& PieceWriter::open_piece() {
  if (!piece_) {
    piece_ = destination_->dispatcher.request(db_, key_, nullptr);
    piece_->add({"MULTI"});
    words_in_piece_ = 0;
  }
  return *piece_;
}

void PieceWriter::send_piece() {
  net::Dispatcher& dispatcher = destination_->dispatcher;
  piece_->add({"PEXPIRE", temporary_, std::to_string(temporary_life_ms)}).add({"EXEC"});
  piece_->on_reply = [this](const net::Request& request, net::ReplyView reply) {
    const net::ReplyView error = net::first_error_in(reply);
    if (error.is_error()) throw tally_->refusal(request.key, error);
  };
  // A cluster may put one piece off and run the next, which would put a list out of order.
  if (dispatcher.is_cluster()) dispatcher.finish();
  dispatcher.send(std::move(piece_));
  watch_->ask_if_due();
}

void PieceWriter::end_key() {
  for (const std::string& omission : commands_.omissions()) {
    destination_->diagnostics.warn("key " + quote(key_) + ": no command can restore " + omission);
  }
  if (plan_.form != KeyForm::pieces) return commit();
  if (piece_) send_piece();
  destination_->dispatcher.finish();
  // WATCH the temporary key. If it is evicted from here on, the commit is aborted and so does not
  // remove the key that it replaces. A hash with field deadlines cannot be watched, since an
  // expiring field would abort the commit too.
  const bool watches =
      destination_->conflicts.if_present == IfPresent::replace && !last_field_deadline_;
  if (watches) ask_of_temporary("WATCH");
  check_whole();
  commit();
  net::Dispatcher& dispatcher = destination_->dispatcher;
  dispatcher.finish();
  // If the slot has moved meanwhile, the old master still watches the key, and would abort another
  // key's EXEC.
  for (std::size_t master = 0; watches && master < dispatcher.master_count(); ++master) {
    dispatcher.call(master, {"UNWATCH"});
  }
  is_unfinished_ = false;
}

/// Checks the temporary key's length. Had the key been evicted or removed part-way, later pieces
/// would have made it anew without any error.
void PieceWriter::check_whole() {
  const net::KeptReply reply = ask_of_temporary(length_command(type_));
  if (reply.view().is_error()) throw tally_->refusal(key_, reply.view());
  const auto length = static_cast<std::uint64_t>(reply.view().integer().value_or(0));
  const std::size_t bits_passed =
      bits_in_span(began_at_, destination_->facts.now() + clock_slack_ms);
  const std::uint64_t may_have_expired =
      std::accumulate(fields_due_.begin(), fields_due_.begin() + bits_passed + 1, std::uint64_t{0});
  if (length <= plan_.length && length + may_have_expired >= plan_.length) return;
  throw Error{ErrorKind::system, fmt::format("its temporary key has a length of {} instead of {}",
                                             length, plan_.length)}
      .in_file(destination_->server_name())
      .in_key(key_)
      .with_advice(
          phrase("it was evicted or removed, or the source repeats a member, which `{}` would show",
                 Remedy::check));
}

void PieceWriter::commit() {
  net::Request& request = open_piece();
  if (destination_->facts.has_passed(deadline_)) {
    // The key has expired. PEXPIREAT with a past time would free it in the foreground.
    request.add({"UNLINK", temporary_});
  } else if (deadline_) {
    request.begin_command(3).add_word("PEXPIREAT").add_word(temporary_).add_number(*deadline_);
  } else {
    request.add({"PERSIST", temporary_});
  }
  if (destination_->conflicts.if_present == IfPresent::replace) request.add({"UNLINK", key_});
  request.add({"RENAMENX", temporary_, key_}).add({"UNLINK", temporary_}).add({"EXEC"});

  const UnixMs may_vanish_at =
      std::min(deadline_.value_or(INT64_MAX), last_field_deadline_.value_or(INT64_MAX));
  request.on_reply = [this, may_vanish_at](const net::Request& sent, net::ReplyView reply) {
    hear_commit(sent, reply, may_vanish_at);
  };
  destination_->dispatcher.send(std::move(piece_));
  tally_->count_sent();
}

void PieceWriter::hear_commit(const net::Request& request, net::ReplyView reply,
                              UnixMs may_vanish_at) {
  if (reply.is_nil()) {
    throw Error{ErrorKind::system, "its temporary key was evicted, removed or changed"}
        .in_file(destination_->server_name())
        .in_key(request.key);
  }
  const net::ReplyView error = net::first_error_in(reply);
  if (error.text() == "ERR no such key" &&
      may_vanish_at <= destination_->facts.now() + clock_slack_ms) {
    return tally_->count_expired();
  }
  const std::vector<net::ReplyView> results = reply.items();
  if (error.is_error() || results.size() < 2) tally_->count_refused(request.key, error);
  if (results[results.size() - 2].integer() == 0) return tally_->count_present(request.key);
  tally_->count_written(request.key);
}

net::KeptReply PieceWriter::ask_of_temporary(std::string_view command) {
  return destination_->dispatcher.call(db_, key_, {command, temporary_});
}

void PieceWriter::remove_unfinished() {
  if (!std::exchange(is_unfinished_, false)) return;
  try {
    ask_of_temporary("UNLINK");
  } catch (const Error&) {
    // The server is out of reach, so the key is left to expire.
  } catch (const Cancelled&) {
    // The slot has moved, and a job that is stopping makes no new connection. So this key is left
    // to expire too.
  }
}

}  // namespace rdbkit::jobs
