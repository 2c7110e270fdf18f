#include "tools/restore/key_writer.hpp"

#include <algorithm>

#include "libcore/base/text.hpp"
#include "tools/restore/server_errors.hpp"

namespace rdbkit::tools {
namespace {

/// A longer string or payload is not copied into its request.
constexpr std::uint64_t longest_copied_word = 1 * mib;

}  // namespace

KeyWriter::KeyWriter(RestoreContext& context, Tally& tally, const KeyPlans* plans)
    : context_(&context),
      tally_(&tally),
      plans_(plans),
      watch_(context.client, context.facts, !context.allow_eviction),
      pieces_(context, tally, watch_),
      payloads_(context.facts.server, false),
      unlinks_first_(context.unlinks_before_replacing()),
      value_check_(context.planner.estimator().target(),
                   [this](const rdb::Finding&) { has_finding_ = true; }),
      library_trials_(context),
      modules_(context.diagnostics),
      held_(context.facts.server) {}

void KeyWriter::key(const KeyHeader& header, ValueReader& value) {
  header_ = &header;
  db_ = context_->databases.place(header.db);
  if (context_->facts.has_passed(header.deadline)) {
    return tally_->count_left_out_as_expired();
  }
  const KeyForm usual = context_->planner.usual_form(header);
  if (usual == KeyForm::set) {
    value.read(*this);
  } else if (plans_ != nullptr) {
    write(value, plans_->find_unusual(header).value_or(KeyPlan{usual}));
  } else {
    held_.hold(header, value);
    held_.reader().measure(shape_);
    write(held_.reader(), context_->planner.plan(header, shape_));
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
  if (!context_->facts.survives_bad_payloads && plans_ == nullptr && is_flawed(payload)) {
    throw Error{ErrorKind::damaged, "its value is flawed, and might make the server exit"}
        .in_key(std::string{header.name})
        .with_advice("`rdb-inspect check` finds what is wrong with it");
  }
  const bool replaces = context_->conflicts.if_present == IfPresent::replace;
  const bool has_usage = header.idle_seconds || header.lfu_counter;
  const bool is_streamed = payload.size() > longest_copied_word;

  // A transaction is not rolled back, so a refused payload would cost the server its own key.
  const bool unlinks = unlinks_first_ && !may_be_refused(payload);

  RequestPtr request = begin_request(unlinks);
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
  send(std::move(request), unlinks);
  if (!is_streamed) return;
  context_->client.stream(payload);
  context_->client.end_stream();
}

bool KeyWriter::may_be_refused(std::string_view payload) {
  if (only_restore_carries(*header_) || !context_->facts.tells_version) return true;
  return is_flawed(payload);
}

bool KeyWriter::is_flawed(std::string_view payload) {
  has_finding_ = false;
  rdb::Payload{payload}.value().read(value_check_);
  return has_finding_;
}

void KeyWriter::begin_value(const ValueStart& start) {
  const KeyPlan plan = context_->planner.plan_string(*header_, start.parts);
  if (plan.form == KeyForm::pieces) {
    string_pieces_ = pieces_.begin_key(*header_, db_, plan);
    string_route_ = string_pieces_ != nullptr ? StringRoute::in_pieces : StringRoute::dropped;
    if (string_pieces_ != nullptr) string_pieces_->begin_value(start);
  } else if (start.parts <= longest_copied_word) {
    string_route_ = StringRoute::gathered;
    gathered_.clear();
  } else if (!context_->facts.is_known_to_be_empty() &&
             is_settled_as_present(*context_, *tally_, db_, header_->name)) {
    string_route_ = StringRoute::dropped;
  } else {
    string_route_ = StringRoute::streamed;
    RequestPtr request = begin_set();
    request->add_streamed_word(start.parts);
    end_set(std::move(request));
  }
}

void KeyWriter::string_piece(std::string_view piece) {
  if (string_route_ == StringRoute::gathered) gathered_.append(piece);
  if (string_route_ == StringRoute::streamed) context_->client.stream(piece);
  if (string_route_ == StringRoute::in_pieces) string_pieces_->string_piece(piece);
}

void KeyWriter::end_value() {
  if (string_route_ == StringRoute::gathered) {
    RequestPtr request = begin_set();
    request->add_word(gathered_);
    end_set(std::move(request));
  } else if (string_route_ == StringRoute::streamed) {
    context_->client.end_stream();
  } else if (string_route_ == StringRoute::in_pieces) {
    string_pieces_->end_value();
    pieces_.end_key();
  }
}

RequestPtr KeyWriter::begin_set() {
  const bool replaces = context_->conflicts.if_present == IfPresent::replace;
  RequestPtr request = begin_request(unlinks_first_);
  request->begin_command(3 + (replaces ? 0 : 1) + (header_->deadline ? 2 : 0));
  request->add_word("SET").add_word(header_->name);
  return request;
}

void KeyWriter::end_set(RequestPtr request) {
  if (context_->conflicts.if_present != IfPresent::replace) request->add_word("NX");
  if (header_->deadline) request->add_word("PXAT").add_number(*header_->deadline);
  send(std::move(request), unlinks_first_);
}

RequestPtr KeyWriter::begin_request(bool unlinks) {
  RequestPtr request = context_->client.request(
      db_, header_->name, [this](const Request& sent, ReplyView reply) { hear(sent, reply); });
  if (unlinks) request->add({"MULTI"}).add({"UNLINK", header_->name});
  return request;
}

void KeyWriter::send(RequestPtr request, bool unlinks) {
  if (unlinks) request->add({"EXEC"});
  context_->client.send(std::move(request));
  tally_->count_sent();
}

void KeyWriter::hear(const Request& request, ReplyView reply) {
  const ReplyView error = first_error_in(reply);
  if (reply.is_nil() || error.error_code() == "BUSYKEY") return tally_->count_present(request.key);
  if (error.is_error()) tally_->count_refused(request.key, error);
  tally_->count_written(request.key);
}

void KeyWriter::function_library(std::string_view code) {
  if (plans_ == nullptr) library_trials_.add(code);
  libraries_.emplace_back(*context_, code).load();
}

void KeyWriter::module_aux(const ModuleAux& aux) {
  if (plans_ == nullptr) modules_.see(aux);  // A Survey has warned already.
}

void KeyWriter::finish() {
  context_->client.finish();
  for (ServerLibrary& library : libraries_) library.load();
  watch_.ask();
  context_->client.finish();
}

void KeyWriter::abandon() {
  context_->client.wind_down();
  pieces_.remove_unfinished();
}

}  // namespace rdbkit::tools
