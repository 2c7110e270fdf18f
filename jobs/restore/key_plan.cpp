#include "jobs/restore/key_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

Error too_long_for(std::string_view setting, const KeyHeader& header, std::string_view what,
                   std::uint64_t length) {
  return Error{ErrorKind::unsupported, fmt::format("{} has {}, more than the server's {} allows",
                                                   what, readable_size(length), setting)}
      .in_key(std::string{header.name})
      .with_advice(
          phrase("raise that limit, or leave the key out with {}", Remedy::excluded_patterns));
}

std::uint64_t largest_whole_value_for(const ServerFacts& facts) {
  const std::uint64_t largest_argument = std::min(facts.largest_request, facts.longest_string);
  // Pieces need transactions, which a proxy lacks.
  if (facts.is_proxy) return largest_argument;
  return std::min<std::uint64_t>(mib / facts.batch_divisor, largest_argument / 4);
}

}  // namespace

bool only_restore_carries(const KeyHeader& header) {
  return header.type == ValueType::module || !header.metadata.empty();
}

KeyPlanner::KeyPlanner(const ServerFacts& facts)
    : facts_(&facts),
      estimator_(facts.profile()),
      largest_whole_value_(largest_whole_value_for(facts)) {}

KeyForm KeyPlanner::usual_form(const KeyHeader& header) const {
  if (only_restore_carries(header)) return KeyForm::restore;
  const bool has_usage = header.idle_seconds || header.lfu_counter;
  if (header.type == ValueType::string) {
    const bool set_will_do = !header.deadline || facts_->sets_deadlines;
    if (set_will_do && !(has_usage && facts_->allows_restore)) return KeyForm::set;
  }
  return facts_->allows_restore ? KeyForm::restore : KeyForm::commands;
}

KeyPlan KeyPlanner::plan(const KeyHeader& header, const ValueShape& shape) const {
  const KeyForm usual = usual_form(header);
  if (only_restore_carries(header)) {
    if (!facts_->allows_restore) {
      throw Error{ErrorKind::unsupported, "a module's data needs RESTORE, which the server denies"}
          .in_key(std::string{header.name})
          .with_advice(phrase("allow it, or leave the data out with {} or {}",
                              Remedy::allowed_losses, Remedy::dropped_modules));
    }
    if (!facts_->survives_bad_payloads) {
      throw Error{ErrorKind::unsupported, facts_->server.title() +
                                              " exits if it is sent a module's value that it "
                                              "cannot load, and does not tell which it can"}
          .in_key(std::string{header.name})
          .with_advice(phrase("leave the data out with {}, or restore into Redis 6.2 or later",
                              Remedy::dropped_modules));
    }
    check_fits_argument(header, "the value", std::max(shape.stored_bytes(), shape.packed_bytes()));
    return {KeyForm::restore};
  }
  if (header.type == ValueType::string) {
    if (usual == KeyForm::set || shape.count() > largest_whole_value_) {
      return plan_string(header, shape.count());
    }
    return usual == KeyForm::restore ? KeyPlan{usual} : plan_by_commands(usual, header, 0);
  }
  if (shape.count() == 0 && vanishes_when_empty(header.type)) return {KeyForm::nothing};
  if (estimator_.estimate(header, shape).size_in_bytes <= largest_whole_value_) {
    return usual == KeyForm::restore ? KeyPlan{usual} : plan_by_commands(usual, header, 0);
  }
  check_fits_argument(header, "an element", shape.largest_element());
  return plan_by_commands(KeyForm::pieces, header, shape.count());
}

KeyPlan KeyPlanner::plan_string(const KeyHeader& header, std::uint64_t length) const {
  check_fits_string(header, "the string", length);
  const bool set_will_do = !header.deadline || facts_->sets_deadlines;
  if (set_will_do && length <= facts_->largest_request) return {KeyForm::set};
  return plan_by_commands(KeyForm::pieces, header, length);
}

KeyPlan KeyPlanner::plan_by_commands(KeyForm form, const KeyHeader& header,
                                     std::uint64_t length) const {
  if (facts_->allows_transactions) return {form, length};
  throw Error{ErrorKind::system, form == KeyForm::pieces
                                     ? "a big key needs MULTI and EXEC, which the server denies"
                                     : "the server denies both RESTORE and MULTI"}
      .in_key(std::string{header.name})
      .with_advice("allow transactions for this user");
}

void KeyPlanner::check_fits_string(const KeyHeader& header, std::string_view what,
                                   std::uint64_t length) const {
  if (length > facts_->longest_string)
    throw too_long_for("proto-max-bulk-len", header, what, length);
}

void KeyPlanner::check_fits_argument(const KeyHeader& header, std::string_view what,
                                     std::uint64_t length) const {
  check_fits_string(header, what, length);
  if (length > facts_->largest_request)
    throw too_long_for(facts_->request_limit, header, what, length);
}

void KeyPlans::add_unusual(const KeyHeader& header, KeyPlan plan) {
  unusual_[header.db].emplace(header.name, plan);
}

std::optional<KeyPlan> KeyPlans::find_unusual(const KeyHeader& header) const {
  const auto db = unusual_.find(header.db);
  if (db == unusual_.end()) return std::nullopt;
  const auto found = db->second.find(header.name);
  return found == db->second.end() ? std::nullopt : std::optional{found->second};
}

}  // namespace rdbkit::jobs
