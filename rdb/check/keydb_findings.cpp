#include "rdb/check/keydb_findings.hpp"

#include <fmt/core.h>

#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"

namespace rdbkit::rdb {

Finding judge_keydb_only(const CheckTarget& target, const KeydbOnly& subject) {
  const Server& server = target.profile.server;
  const bool is_about_target = !server.is_keydb() && !target.is_guess;
  const std::string other = is_about_target ? server.title() : "Redis or Valkey";
  Error error{
      ErrorKind::unsupported,
      subject.stops_others
          ? fmt::format("only KeyDB knows {}: {} does not start on this file", subject.what, other)
          : fmt::format("only KeyDB knows {}: {} starts, but {}", subject.what, other,
                        subject.misreading)};
  error.with_advice(
      phrase("{} {} converts the data", subject.remedy,
             Remedy{Remedy::target, is_about_target ? server.exact_name() : "SERVER"}));

  Finding finding{Severity::warning, keydb_only, std::move(error)};
  if (server.is_keydb()) {
    finding.nature = Finding::Nature::remark;
  } else if (subject.stops_others) {
    finding.severity = target.is_guess ? Severity::unjudged : Severity::fatal;
  }
  return finding;
}

void KeydbDumpFindings::Keys::add(std::uint32_t db, std::string_view name) {
  if (count++ != 0) return;
  first_db = db;
  first_name = name;
}

void KeydbDumpFindings::see(const ForeignData& data) {
  if (data.kind == LossKind::member_ttls) with_deadlines_.add(data.db, data.key);
  if (data.kind == LossKind::cron_jobs) cron_jobs_.add(data.db, data.key);
}

std::vector<Finding> KeydbDumpFindings::judge(const CheckTarget& target,
                                              const SourceInfo& dump) const {
  std::vector<Finding> findings;
  // Dragonfly has deadlines on members too, in types of its own.
  if (dump.is_from_dragonfly()) return findings;
  const auto add = [&](const Keys& keys, KeydbOnly subject) {
    if (keys.count == 0) return;
    subject.what += fmt::format(" (here: {})", counted(keys.count, "key"));
    Finding& finding = findings.emplace_back(judge_keydb_only(target, subject));
    finding.error.in_key(keys.first_name);
    finding.db = keys.first_db;
  };
  add(cron_jobs_, {.what = "cron jobs"});
  add(with_deadlines_, {.what = "deadlines on members",
                        .stops_others = false,
                        .misreading = "drops them in silence, so those members never expire"});
  return findings;
}

}  // namespace rdbkit::rdb
