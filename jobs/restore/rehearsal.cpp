#include "jobs/restore/rehearsal.hpp"

#include <algorithm>

#include "aof/log/module_commands.hpp"
#include "jobs/restore/refusals.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::size_t most_rehearsed_bytes = 512 * kib;

/// A command's name with its subcommand, since an ACL can allow one subcommand and deny another.
std::string full_command_name(aof::Words words) {
  std::string name{words[0]};
  return name == "XGROUP" ? name.append(" ").append(words[1]) : name;
}

}  // namespace

bool Rehearsal::needs_value(const KeyHeader& header) {
  return header.type == ValueType::stream || header.type == ValueType::array ||
         header.field_deadlines;
}

bool Rehearsal::can_queue() const {
  return destination_->facts.allows_transactions && destination_->facts.allows_discard;
}

void Rehearsal::add(const KeyHeader& header, std::uint32_t db, KeyForm form, ValueReader* value) {
  if (destination_->facts.is_proxy) return;
  key_ = header.name;
  place_ = {destination_->dispatcher.master_of(key_), db};
  const bool is_whole = form == KeyForm::set || form == KeyForm::restore;
  const bool is_new_kind =
      kinds_seen_.insert({place_, form, header.type, header.deadline.has_value()}).second;
  if (!is_new_kind && destination_->facts.treats_keys_alike && (is_whole || !needs_value(header))) {
    return;
  }
  // An ACL selector can allow a command for some keys only.
  if (!destination_->facts.treats_keys_alike) commands_seen_.erase(place_);
  is_whole ? add_whole(form) : add_built(header, form, value);
  if (bytes_waiting_ * destination_->facts.batch_divisor >= most_rehearsed_bytes) finish();
}

void Rehearsal::add_command(std::uint32_t db, std::string_view key, aof::Words words) {
  if (!can_queue()) {
    return destination_->cannot_judge(
        "whether the server has the log's module commands, since it denies DISCARD");
  }
  key_ = key;
  place_ = {destination_->dispatcher.master_of(key_), db};
  if (!destination_->facts.treats_keys_alike && carried_key_ != key) {
    commands_seen_.erase(place_);
    carried_key_ = key;
  }
  if (commands_seen_[place_].contains(full_command_name(words))) return;
  constexpr std::size_t enough_bytes = 64;
  std::vector<std::string_view> outline;
  for (const std::string_view word : words) {
    const bool is_key = word == key || word.find(temporary_mark) != word.npos;
    outline.push_back(is_key ? word : word.substr(0, enough_bytes));
  }
  queue_once(outline);
  if (bytes_waiting_ * destination_->facts.batch_divisor >= most_rehearsed_bytes) finish();
}

/// Rehearses SET or RESTORE. Each gets an invalid argument, so it writes nothing even if it cannot
/// be queued in a transaction.
void Rehearsal::add_whole(KeyForm form) {
  form == KeyForm::set ? queue({"SET", key_, "", "PX", "0"}) : queue({"RESTORE", key_, "-1", ""});
  if (!destination_->unlinks_before_replacing()) return;
  if (can_queue()) return queue_once({"UNLINK", key_});
  destination_->cannot_judge("whether the user may run UNLINK, since the server denies DISCARD");
}

void Rehearsal::add_built(const KeyHeader& header, KeyForm form, ValueReader* value) {
  if (!can_queue()) {
    return destination_->cannot_judge(
        "whether the user may build keys under temporary names, since the server denies DISCARD");
  }
  const std::string temporary = destination_->temporary_names.name_for(key_);
  if (form == KeyForm::pieces) {
    commands_seen_.erase(place_);
    queue_once({"PEXPIRE", temporary, "1"});
    queue_once({length_command(header.type), temporary});
  }
  if (needs_value(header)) {
    value->read(building_.begin_key(temporary));
  } else if (header.type == ValueType::string) {
    queue_once({"SET", temporary, ""});
    if (form == KeyForm::pieces) queue_once({"APPEND", temporary, ""});
  } else {
    queue_once({aof::command_that_adds_to(header.type), temporary, "0", "0"});
  }
  header.deadline ? queue_once({"PEXPIREAT", temporary, "1"}) : queue_once({"PERSIST", temporary});
  queue_once({"UNLINK", temporary});
  // Rehearse RENAMENX for every key, since it needs the most permissions on both names.
  queue({"RENAMENX", temporary, key_});
}

void Rehearsal::command(aof::Words words) {
  constexpr std::size_t enough_words = 12;
  constexpr std::size_t enough_bytes = 64;
  if (commands_seen_[place_].contains(full_command_name(words))) return;
  // Queueing does not check a command's options, so ask the table of what each server accepts.
  if (const CommandVerdict verdict = judge_command(destination_->facts.server, words);
      !verdict.is_accepted()) {
    throw Error{ErrorKind::unsupported, verdict.cause}.in_key(std::string{key_});
  }
  const std::string temporary = destination_->temporary_names.name_for(key_);
  std::vector<std::string_view> outline;
  for (const std::string_view word : words.first(std::min(words.size(), enough_words))) {
    outline.push_back(word == temporary ? word : word.substr(0, enough_bytes));
  }
  queue_once(outline);
}

void Rehearsal::queue_once(aof::Words words) {
  if (commands_seen_[place_].insert(full_command_name(words)).second) queue(words);
}

void Rehearsal::queue(aof::Words words) {
  net::RequestPtr request = destination_->dispatcher.request(
      place_.second, key_,
      [this, master = place_.first](const net::Request& sent, net::ReplyView reply) {
        hear(sent, reply, master);
      });
  const std::string name = full_command_name(words);
  request->note = static_cast<std::uint64_t>(std::ranges::find(names_, name) - names_.begin());
  if (request->note == names_.size()) names_.push_back(name);
  bytes_waiting_ += request->add(words).size();
  batches_[place_].push_back(std::move(request));
}

void Rehearsal::finish() {
  // Nothing else may be under way, or it would end up inside a transaction.
  destination_->dispatcher.finish();
  for (auto& [place, batch] : batches_) play(place, batch);
  destination_->dispatcher.finish();
  batches_.clear();
  bytes_waiting_ = 0;
}

void Rehearsal::play(Place place, Batch& batch) {
  net::Dispatcher& dispatcher = destination_->dispatcher;
  const auto [master, db] = place;
  dispatcher.select_on(master, db);
  const auto insist_on = [](std::string_view command) {
    return [command](const net::Request&, net::ReplyView reply) {
      if (reply.text() != "OK") throw restore_refusal(reply, std::string{command});
    };
  };
  if (can_queue()) {
    // Nothing is sent until the server has confirmed that it will only queue it.
    insist_on("MULTI")({}, dispatcher.call(master, {"MULTI"}).view());
    // SET without arguments makes the transaction fail, so the server does not keep the commands
    // that follow in its memory.
    dispatcher.send_to(master, {"SET"}, [](const net::Request&, net::ReplyView) {});
  }
  for (net::RequestPtr& request : batch) dispatcher.send_to(master, std::move(request));
  if (can_queue()) dispatcher.send_to(master, {"DISCARD"}, insist_on("DISCARD"));
}

void Rehearsal::hear(const net::Request& request, net::ReplyView reply, std::size_t master) const {
  if (!reply.is_error()) return;
  // A server gives these answers only to a command that it permits.
  const std::string_view code = reply.error_code();
  for (const std::string_view harmless : {"MOVED", "ASK", "TRYAGAIN", "CROSSSLOT", "BUSYKEY"}) {
    if (code == harmless) return;
  }
  if (code == "ERR" && !net::is_denial(reply)) return;
  if (code == "CLUSTERDOWN" && !destination_->is_dry_run) return;  // The writing waits for it.

  const std::string& name = names_[request.note];
  const bool is_about_a_key = code == "NOPERM" && !net::is_denial(reply);
  const bool is_about_temporary = is_about_a_key && name != "SET" && name != "RESTORE";
  Error error = restore_refusal(reply, name);
  const aof::ModuleCommand* of_module = aof::find_module_command(name);
  if (code == "ERR" && of_module != nullptr) {
    error = Error{error.kind(), error.cause_message()}.with_advice(
        phrase("load the module that has this command, or use {}",
               Remedy{Remedy::dropped_modules, std::string{of_module->type}}));
  } else if (is_about_temporary) {
    error = Error{error.kind(), error.cause_message()}.with_advice(
        "the key is built under a temporary name that starts like it, so the user must be allowed "
        "to read and write its whole prefix");
  }
  throw error.in_file(destination_->dispatcher.address_of(master).text()).in_key(request.key);
}

}  // namespace rdbkit::jobs
