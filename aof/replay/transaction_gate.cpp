#include "aof/replay/transaction_gate.hpp"

#include <fmt/core.h>

#include <utility>

#include "aof/log/script_records.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

/// If this many records follow a gap without an EXEC, they are not part of a transaction.
constexpr std::size_t longest_broken_transaction = 100'000;

}  // namespace

TransactionGate::TransactionGate(const CommandNames& names, std::uint64_t databases,
                                 LogListener& listener, Diagnostics diagnostics)
    : names_(&names),
      databases_(databases),
      listener_(&listener),
      diagnostics_(std::move(diagnostics)) {}

void TransactionGate::begin_part(const LogPart& part) {
  position_.part = &part;
  position_.db = 0;
  db_is_a_guess_ = false;
  listener_->begin_part(part);
}

void TransactionGate::pass(const Record& record) {
  const bool is_multi = names_->is_multi(record);
  if (state_ == State::after_gap && (is_multi || held_.size() == longest_broken_transaction)) {
    release(Passed::all);
  }
  if (state_ == State::passing) {
    if (!is_multi) return deliver(record);
    state_ = State::in_transaction;
  }
  hold(record);
  if (!names_->is_exec(record)) return;
  if (state_ == State::after_gap) end_of_broken_transaction_ = record.end();
  position_.in_transaction = state_ == State::in_transaction;
  release(position_.in_transaction ? Passed::all : Passed::only_context);
  position_.in_transaction = false;
}

void TransactionGate::skip(const Record& record) {
  if (const auto load = as_script_load(record)) pass(*load);
}

std::optional<Record> TransactionGate::as_script_load(const Record& record) {
  const auto body = script_brought_by(record, *names_);
  if (!body) return std::nullopt;
  script_load_bytes_ =
      fmt::format("*3\r\n$6\r\nSCRIPT\r\n$4\r\nLOAD\r\n${}\r\n{}\r\n", body->size(), *body);
  script_load_words_.clear();
  frame_record(script_load_bytes_, script_load_words_);
  return Record{script_load_bytes_, record.offset, script_load_words_};
}

void TransactionGate::begin_skipped_transaction(const Record& multi) {
  pass(multi);
  state_ = State::in_skipped_transaction;
}

std::optional<std::uint64_t> TransactionGate::open_transaction() const {
  if (state_ == State::passing || state_ == State::after_gap) return std::nullopt;
  return held_.front().offset;
}

void TransactionGate::interrupt() {
  if (state_ == State::after_gap) return release(Passed::all);
  // The held records never ran, so their timestamps do not count. Their SELECT still does, since
  // the writer stayed in that database.
  const std::optional<UnixMs> time = position_.time;
  release(Passed::only_context);
  position_.time = time;
}

void TransactionGate::resume_after_gap() {
  state_ = State::after_gap;
  db_is_a_guess_ = true;
  listener_->gap();
}

std::optional<std::uint64_t> TransactionGate::take_end_of_broken_transaction() {
  return std::exchange(end_of_broken_transaction_, std::nullopt);
}

void TransactionGate::hold(const Record& record) {
  held_.push_back({record.offset, record.bytes.size(), record.command});
  held_bytes_.append(record.bytes);
  if (names_->is_select(record)) held_db_ = db_chosen_by(record).value_or(next_db());
}

void TransactionGate::release(Passed what) {
  std::string_view rest = held_bytes_;
  for (const HeldRecord& held : held_) {
    words_.clear();
    frame_record(rest, words_);
    const Record record{rest.substr(0, held.size), held.offset, words_, held.command};
    rest.remove_prefix(held.size);
    if (what == Passed::all || record.is_annotation() || names_->is_select(record)) {
      deliver(record);
    } else if (state_ == State::in_transaction) {
      listener_->unfinished(record, position_);
    } else if (const auto load = as_script_load(record)) {
      deliver(*load);
    }
  }
  held_.clear();
  held_bytes_.clear();
  held_db_.reset();
  state_ = State::passing;
}

void TransactionGate::deliver(const Record& record) {
  if (record.is_annotation()) {
    if (const auto time = timestamp_of(record.bytes)) position_.time = time;
    return listener_->record(record, position_);
  }
  if (names_->is_select(record)) {
    select(record);
  } else if (db_is_a_guess_ && !names_->is_multi(record)) {
    db_is_a_guess_ = false;
    diagnostics_.warn(fmt::format(
        "{}: a SELECT may have been lost before offset {}, so database {} is a guess for the "
        "records from there to the next SELECT",
        printable(position_.part->name), record.offset, position_.db));
  }
  ++commands_passed_;
  listener_->record(record, position_);
}

void TransactionGate::select(const Record& record) {
  const std::optional<std::uint32_t> db = db_chosen_by(record);
  if (!db) return;
  position_.db = *db;
  db_is_a_guess_ = false;
}

std::optional<std::uint32_t> TransactionGate::db_chosen_by(const Record& select) const {
  const auto db = select.words.size() == 2 ? parse_integer(select.words[1]) : std::nullopt;
  if (!db || *db < 0 || static_cast<std::uint64_t>(*db) >= databases_) return std::nullopt;
  return static_cast<std::uint32_t>(*db);
}

}  // namespace rdbkit::aof
