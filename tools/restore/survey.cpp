#include "tools/restore/survey.hpp"

#include "libcore/base/text.hpp"
#include "tools/report/readable.hpp"
#include "tools/restore/server_errors.hpp"
#include "tools/restore/server_library.hpp"

namespace rdbkit::tools {

Survey::Survey(RestoreContext& context) : context_(&context) {
  if (context.facts.limits_memory() && !context.allow_eviction) budget_.emplace(context);
  looks_for_keys_ =
      !context.facts.is_known_to_be_empty() && (budget_ || context.if_present == IfPresent::error);
  asks_for_sizes_ = context.if_present == IfPresent::replace;
}

void Survey::key(const KeyHeader& header, ValueReader& value) {
  const std::uint32_t db = context_->databases.place(header.db);
  if (db != checked_db_) check_database(db);

  value.measure(shape_);
  if (context_->facts.has_passed(header.deadline)) {
    ++expired_;
    return;
  }
  const KeyPlanner& planner = context_->planner;
  const KeyPlan plan = planner.plan(header, shape_);
  if (plan.form != planner.usual_form(header)) plans_.add_unusual(header, plan);
  if (plan.form == KeyForm::nothing) return;

  const std::uint64_t bytes =
      budget_ ? planner.estimator().estimate(header, shape_).allocated_bytes : 0;
  if (looks_for_keys_) return ask_about(db, header, bytes);
  if (budget_) {
    budget_->add(context_->client.master_of(header.name), db, bytes, header.deadline.has_value());
  }
}

void Survey::function_library(std::string_view code) { ServerLibrary{*context_, code}.check(); }

/// The Client selects the database first, and throws if there is none.
void Survey::check_database(std::uint32_t db) {
  context_->client.call(db, {}, {"PING"});
  checked_db_ = db;
}

void Survey::ask_about(std::uint32_t db, const KeyHeader& header, std::uint64_t bytes) {
  RequestPtr question = context_->client.request(
      db, header.name, [this](const Request& asked, ReplyView reply) { hear_about(asked, reply); });
  question->note = bytes * 2 + (header.deadline ? 1 : 0);
  if (asks_for_sizes_) {
    question->add({"MEMORY", "USAGE", header.name});
  } else {
    question->add({"EXISTS", header.name});
  }
  context_->client.send(std::move(question));
}

void Survey::hear_about(const Request& question, ReplyView reply) {
  if (reply.is_error() && !is_denial(reply)) {
    throw server_refusal(reply, "to look it up")
        .in_file(context_->server_name())
        .in_key(question.key);
  }
  if (reply.is_error() && std::exchange(looks_for_keys_, false)) {
    context_->diagnostics.warn(std::string{"the server denies "} +
                               (asks_for_sizes_ ? "MEMORY USAGE" : "EXISTS") +
                               ", so the checks take every key for a new one");
  }
  const auto answer = static_cast<std::uint64_t>(reply.integer().value_or(0));
  if (answer != 0) {
    ++present_;
    if (first_present_.size() < 3) first_present_.push_back(question.key);
  }
  if (!budget_) return;
  const std::size_t master = context_->client.master_of(question.key);
  if (answer == 0) {
    budget_->add(master, question.db, question.note / 2, question.note % 2 == 1);
  } else if (asks_for_sizes_) {
    budget_->replace(master, question.note / 2, answer);
  }
}

void Survey::finish() {
  context_->client.finish();
  if (present_ > 0 && context_->if_present == IfPresent::error) {
    std::string names;
    for (const std::string& key : first_present_) names += (names.empty() ? "" : ", ") + quote(key);
    if (present_ > first_present_.size()) names += "...";
    throw conflict_error(readable_count(present_) + " of the keys (" + names + ")")
        .in_file(context_->server_name());
  }
  if (budget_) budget_->check();
}

}  // namespace rdbkit::tools
