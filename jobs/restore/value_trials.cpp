#include "jobs/restore/value_trials.hpp"

#include <fmt/core.h>

#include "jobs/restore/refusals.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "rdb/format/stored_value.hpp"

namespace rdbkit::jobs {
namespace {

/// Names a kind of value. It is empty for one that needs no module. That sorts first, which is
/// right, since the other trials mean nothing if the server refuses even such a value.
std::string kind_of_value(const KeyHeader& header) {
  if (!only_restore_carries(header)) return {};
  std::string kind = "a value";
  if (header.type == ValueType::module) {
    kind += fmt::format(" of the module type {} (version {})", header.module.name(),
                        header.module.version());
  }
  if (header.metadata.empty()) return kind;
  kind += " with the modules' metadata";
  for (const std::string& name : rdb::required_metadata_classes(header.metadata))
    kind += ' ' + name;
  return kind;
}

}  // namespace

ValueTrials::ValueTrials(Destination& destination)
    : destination_(&destination),
      check_(destination.planner.estimator().target(),
             [this](rdb::Finding finding) { findings_.push_back(std::move(finding)); }),
      payloads_(destination.facts.server, /*compress=*/false) {}

bool ValueTrials::looks_for_flaws() const {
  return destination_->is_dry_run || !destination_->facts.survives_bad_payloads;
}

void ValueTrials::look_for_flaws(const KeyHeader& header, KeyForm form, ValueReader& value) {
  findings_.clear();
  value.read(check_);
  for (const rdb::Finding& finding : findings_) {
    // A value that is built in pieces must end up with as many members as were sent.
    const bool miscounts = form == KeyForm::pieces && finding.problem == "duplicate-member";
    if (finding.severity == Severity::fatal || miscounts) {
      throw Error{ErrorKind::damaged, finding.error.cause_message()}
          .in_key(std::string{header.name})
          .with_advice(phrase("leave the key out with {}; `{}` lists all such keys",
                              Remedy::excluded_patterns, Remedy::check));
    }
    if (std::exchange(has_doubted_a_value_, true)) continue;
    destination_->cannot_judge("whether the server takes flawed values, such as key " +
                               quote(header.name) + " (" + finding.error.cause_message() + ")");
  }
}

bool ValueTrials::wants(const KeyHeader& header) const {
  if (only_restore_carries(header)) return true;
  return !destination_->facts.tells_version && samples_.empty();
}

void ValueTrials::sample(const KeyHeader& header, std::uint32_t db, ValueReader& value) {
  Sample& kept = samples_[{destination_->dispatcher.master_of(header.name), kind_of_value(header)}];
  const std::string_view payload = payloads_.encode(header, value);
  if (kept.values_of_its_kind++ != 0 && kept.payload.size() <= payload.size()) return;
  kept.db = db;
  kept.key = header.name;
  kept.payload = payload;
}

void ValueTrials::finish() {
  for (const auto& [place, sample] : samples_) try_out(place.second, sample);
  samples_.clear();
}

void ValueTrials::try_out(const std::string& kind, const Sample& sample) {
  const Phrase subject =
      kind.empty() ? phrase("a value in the format of {}", Remedy::target) : Phrase{kind};
  const Phrase question = "whether the server can load " + subject;
  if (sample.payload.size() > mib && destination_->allows_eviction &&
      destination_->facts.limits_memory()) {
    return destination_->cannot_judge(question + ", since trying one this large might evict keys");
  }
  const auto send_as = [&](std::string_view name) {
    return destination_->dispatcher.call(sample.db, sample.key,
                                         {"RESTORE", name, "1", sample.payload, "ABSTTL"});
  };
  net::KeptReply reply = send_as(sample.key);
  if (reply.view().error_code() == "BUSYKEY") {
    if (destination_->conflicts.if_present == IfPresent::skip && sample.values_of_its_kind == 1)
      return;
    reply = send_as(destination_->temporary_names.name_for(sample.key));
    if (reply.view().error_code() == "NOPERM") {
      return destination_->cannot_judge(question +
                                        ", since the user has no free name to try it under");
    }
  }
  if (reply.view().is_error()) {
    throw restore_refusal(reply.view(), subject)
        .in_file(destination_->server_name())
        .in_key(sample.key);
  }
  if (destination_->is_dry_run && sample.values_of_its_kind > 1 && !kind.empty()) {
    destination_->cannot_judge(
        "whether each module takes all its values, since only one value of each type was tried");
  }
}

}  // namespace rdbkit::jobs
