#include "jobs/restore/key_writer.hpp"

#include <algorithm>

#include "libcore/base/phrase_format.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::jobs {
namespace {

/// A longer string or payload is not copied into its request.
constexpr std::uint64_t longest_copied_word = 1 * mib;

}  // namespace

KeyWriter::KeyWriter(Destination& destination, Tally& tally, const KeyPlans* plans)
    : destination_(&destination),
      tally_(&tally),
      plans_(plans),
      watch_(destination),
      pieces_(destination, tally, watch_),
      payloads_(destination.facts.server, /*compress=*/false),
      usual_old_key_(destination.unlinks_before_replacing() ? OldKey::unlinked_first
                                                            : OldKey::left_to_command),
      value_check_(destination.planner.estimator().target(),
                   [this](const rdb::Finding&) { has_finding_ = true; }),
      library_trials_(destination),
      modules_(destination.diagnostics),
      held_(destination.facts.server) {}

void KeyWriter::key(const KeyHeader& header, ValueReader& value) {
  header_ = &header;
  db_ = destination_->databases.place(header.db);
  if (destination_->facts.has_passed(header.deadline)) {
    return tally_->count_left_out_as_expired();
  }
  const KeyForm usual = destination_->planner.usual_form(header);
  if (usual == KeyForm::set) {
    value.read(*this);
  } else if (plans_ != nullptr) {
    write(value, plans_->find_unusual(header).value_or(KeyPlan{usual}));
  } else {
    held_.hold(header, value);
    held_.reader().measure(shape_);
    write(held_.reader(), destination_->planner.plan(header, shape_));
  }
  watch_.ask_if_due();
}

void KeyWriter::write(ValueReader& value, const KeyPlan& plan) {
  switch (plan.form) {
    case KeyForm::nothing: return;
    case KeyForm::set: return value.read(*this);
    case KeyForm::restore: return send_restore(value);
    case KeyForm::commands:
    case KeyForm::pieces:
      if (ValueSink* const commands = pieces_.begin_key(*header_, db_, plan)) {
        value.read(*commands);
        pieces_.end_key();
      }
  }
}

void KeyWriter::send_restore(ValueReader& value) {
  const KeyHeader& header = *header_;
  const std::string_view payload = payloads_.encode(header, value);
  if (!destination_->facts.survives_bad_payloads && plans_ == nullptr && is_flawed(payload)) {
    throw Error{ErrorKind::damaged, "its value is flawed, and might make the server exit"}
        .in_key(std::string{header.name})
        .with_advice(phrase("`{}` finds what is wrong with it", Remedy::check));
  }
  const bool replaces = destination_->conflicts.if_present == IfPresent::replace;
  const bool has_usage = header.idle_seconds || header.lfu_counter;
  const bool is_streamed = payload.size() > longest_copied_word;

  // A server does not roll a transaction back. If it refused the payload after UNLINK, the old key
  // would be lost.
  const bool is_risky = usual_old_key_ == OldKey::unlinked_first && may_be_refused(payload);
  const OldKey old_key = is_risky ? OldKey::left_to_command : usual_old_key_;

  net::RequestPtr request = begin_request(old_key);
  request->begin_command(4 + (header.deadline ? 1 : 0) + (replaces ? 1 : 0) + (has_usage ? 2 : 0));
  request->add_word("RESTORE").add_word(header.name).add_number(header.deadline.value_or(0));
  is_streamed ? request->add_streamed_word(payload.size()) : request->add_word(payload);
  if (header.deadline) request->add_word("ABSTTL");
  if (replaces) request->add_word("REPLACE");
  if (header.lfu_counter) {
    request->add_word("FREQ").add_number(*header.lfu_counter);
  } else if (header.idle_seconds) {
    const std::uint64_t idle = std::min<std::uint64_t>(*header.idle_seconds, INT32_MAX);
    request->add_word("IDLETIME").add_number(static_cast<std::int64_t>(idle));
  }
  send(std::move(request), old_key);
  if (!is_streamed) return;
  destination_->dispatcher.stream(payload);
  destination_->dispatcher.end_stream();
}

bool KeyWriter::may_be_refused(std::string_view payload) {
  if (only_restore_carries(*header_) || !destination_->facts.tells_version) return true;
  return is_flawed(payload);
}

bool KeyWriter::is_flawed(std::string_view payload) {
  has_finding_ = false;
  rdb::Payload{payload}.value().read(value_check_);
  return has_finding_;
}

void KeyWriter::begin_value(const ValueStart& start) {
  const KeyPlan plan = destination_->planner.plan_string(*header_, start.parts);
  if (plan.form == KeyForm::pieces) {
    string_pieces_ = pieces_.begin_key(*header_, db_, plan);
    string_route_ = string_pieces_ != nullptr ? StringRoute::in_pieces : StringRoute::dropped;
    if (string_pieces_ != nullptr) string_pieces_->begin_value(start);
  } else if (start.parts <= longest_copied_word) {
    string_route_ = StringRoute::gathered;
    gathered_.clear();
  } else if (!destination_->facts.is_known_to_be_empty() &&
             is_settled_as_present(*destination_, *tally_, db_, header_->name)) {
    string_route_ = StringRoute::dropped;
  } else {
    string_route_ = StringRoute::streamed;
    net::RequestPtr request = begin_set();
    request->add_streamed_word(start.parts);
    end_set(std::move(request));
  }
}

void KeyWriter::string_piece(std::string_view piece) {
  if (string_route_ == StringRoute::gathered) gathered_.append(piece);
  if (string_route_ == StringRoute::streamed) destination_->dispatcher.stream(piece);
  if (string_route_ == StringRoute::in_pieces) string_pieces_->string_piece(piece);
}

void KeyWriter::end_value() {
  if (string_route_ == StringRoute::gathered) {
    net::RequestPtr request = begin_set();
    request->add_word(gathered_);
    end_set(std::move(request));
  } else if (string_route_ == StringRoute::streamed) {
    destination_->dispatcher.end_stream();
  } else if (string_route_ == StringRoute::in_pieces) {
    string_pieces_->end_value();
    pieces_.end_key();
  }
}

net::RequestPtr KeyWriter::begin_set() {
  const bool replaces = destination_->conflicts.if_present == IfPresent::replace;
  net::RequestPtr request = begin_request(usual_old_key_);
  request->begin_command(3 + (replaces ? 0 : 1) + (header_->deadline ? 2 : 0));
  request->add_word("SET").add_word(header_->name);
  return request;
}

void KeyWriter::end_set(net::RequestPtr request) {
  if (destination_->conflicts.if_present != IfPresent::replace) request->add_word("NX");
  if (header_->deadline) request->add_word("PXAT").add_number(*header_->deadline);
  send(std::move(request), usual_old_key_);
}

net::RequestPtr KeyWriter::begin_request(OldKey old_key) {
  net::RequestPtr request = destination_->dispatcher.request(
      db_, header_->name,
      [this](const net::Request& sent, net::ReplyView reply) { hear(sent, reply); });
  if (old_key == OldKey::unlinked_first) request->add({"MULTI"}).add({"UNLINK", header_->name});
  return request;
}

void KeyWriter::send(net::RequestPtr request, OldKey old_key) {
  if (old_key == OldKey::unlinked_first) request->add({"EXEC"});
  destination_->dispatcher.send(std::move(request));
  tally_->count_sent();
}

void KeyWriter::hear(const net::Request& request, net::ReplyView reply) {
  const net::ReplyView error = net::first_error_in(reply);
  if (reply.is_nil() || error.error_code() == "BUSYKEY") return tally_->count_present(request.key);
  if (error.is_error()) tally_->count_refused(request.key, error);
  tally_->count_written(request.key);
}

void KeyWriter::function_library(std::string_view code) {
  if (plans_ == nullptr) library_trials_.add(code);
  libraries_.emplace_back(*destination_, code).load();
}

void KeyWriter::module_aux(const ModuleAux& aux) {
  if (plans_ == nullptr) modules_.see(aux);  // A Preflight has warned already.
}

void KeyWriter::finish() {
  destination_->dispatcher.finish();
  for (ServerLibrary& library : libraries_) library.load();
  watch_.ask();
  destination_->dispatcher.finish();
}

void KeyWriter::abandon() {
  destination_->dispatcher.wind_down();
  pieces_.remove_unfinished();
}

}  // namespace rdbkit::jobs
