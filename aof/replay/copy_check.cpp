#include "aof/replay/copy_check.hpp"

#include <utility>

#include "aof/replay/possible_writers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "rdb/check/dump_check.hpp"
#include "rdb/check/keydb_findings.hpp"
#include "rdb/check/private_record_check.hpp"

namespace rdbkit::aof {
namespace {

Error refusal_to_copy(const rdb::Finding& finding) {
  const Error& found = finding.error;
  Error error{ErrorKind::unsupported, found.cause_message()};
  if (!found.file().empty()) error.in_file(found.file());
  if (found.offset()) error.at_offset(*found.offset());
  if (found.key()) error.in_key(*found.key());
  return error.with_advice(
      finding.nature == rdb::Finding::Nature::depends_on_settings
          ? found.advice_message()
          : phrase("leave out {}, and the data is converted", Remedy::keeps_history));
}

}  // namespace

CopyCheck::CopyCheck(rdb::CheckTarget target, Diagnostics diagnostics)
    : target_(std::move(target)),
      diagnostics_(std::move(diagnostics)),
      values_(target_.profile,
              [this](const rdb::Finding& finding) {
                if (rdb::is_mended_by_conversion(finding))
                  settle({Severity::fatal, finding.problem, finding.error});
              }),
      records_(target_.profile.settings.renamed_commands,
               [this](const rdb::Finding& finding) { settle(finding); }) {}

void CopyCheck::check_dump(KeySource& dump) {
  if (has_no_possible_writer(dump.info())) {
    const auto findings = rdb::judge_private_records(dump.info(), target_.profile.server);
    throw refusal_to_copy(findings.front()).in_file(dump.info().file.name);
  }
  if (target_.is_guess) return;
  rdb::CheckTally result;
  rdb::DumpCheck check{target_, dump.info().file.name, result};
  dump.drain_into(check);
  check.finish(dump.info());
  for (const rdb::Finding& finding : result.findings.kept()) settle(finding);
}

void CopyCheck::check(const Record& record, const LogPosition& position) {
  records_.check(target_, record, position);
}

void CopyCheck::settle(const rdb::Finding& finding) const {
  using Nature = rdb::Finding::Nature;
  if (finding.problem == rdb::keydb_only &&
      (target_.is_guess || target_.profile.server.is_keydb())) {
    return diagnostics_.warn(finding.error.message());
  }
  if (target_.is_guess && finding.nature != Nature::disabled_command) return;
  // Converting would not help with these. The job's account says how many databases are needed.
  if (finding.nature == Nature::remark || finding.nature == Nature::beyond_default_databases)
    return;
  const Error& found = finding.error;
  // If a function fails on a later release of the writer's family, it failed on the writer too.
  const Server& server = target_.profile.server;
  const bool is_upgrade = target_.writer && target_.writer->family == server.family &&
                          target_.writer->release <= server.release;
  if (finding.severity == Severity::unjudged ||
      (finding.nature == Nature::fails_when_called && is_upgrade)) {
    return diagnostics_.warn(found.message());
  }
  throw refusal_to_copy(finding);
}

}  // namespace rdbkit::aof
