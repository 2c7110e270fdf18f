#include "jobs/check/log_check.hpp"

#include <fmt/core.h>

#include "aof/replay/possible_writers.hpp"
#include "aof/replay/record_check.hpp"
#include "aof/replay/replayed_log.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/profile/accepted_settings.hpp"
#include "rdb/format/reader.hpp"
#include "rdb/source/dump_file.hpp"

namespace rdbkit::jobs {
namespace {

/// Judges each record of a replay. Unless the user named a server, the target is the writer of the
/// base. If a record is too new for that one, the server must have been upgraded, and the target
/// becomes the oldest server that knows every record so far.
class LogJudge final : public aof::LogListener {
 public:
  LogJudge(aof::LogFiles& files, const Job& job, CheckedSource& checked)
      : job_(&job),
        checked_(&checked),
        target_(
            choose_check_target(aof::writer_of(files, job.open_options()), newest_redis(), job)),
        is_target_settled_(job.options().target || job.options().written_by),
        writers_(files.layout, target_.profile.settings.renamed_commands),
        records_(target_.profile.settings.renamed_commands, [&checked](rdb::Finding finding) {
          checked.result.findings.add(std::move(finding));
        }) {
    follow_writers();
  }

  const rdb::CheckTarget& target() const { return target_; }

  void begin_part(const aof::LogPart& part) override { part_ = &part; }

  /// The replay has loaded the base, and no longer knows how its values were stored. To judge those
  /// bytes, the file is read a second time, unless it is a pipe.
  void dump(KeySource& loaded) override {
    if (!is_target_settled_ && aof::has_no_possible_writer(loaded.info())) {
      target_ = choose_check_target(std::nullopt, oldest_server_for(loaded.info()), *job_);
      is_target_settled_ = true;
    }
    writers_.see_dump(loaded.info());
    follow_writers();
    const bool is_whole = loaded.info().is_whole();
    if (is_whole && part_->file->input()->has_random_access()) {
      InputFile file = part_->file->second_look();
      if (part_->file->is_vcs()) {
        // Its checksum comes after the dump's end.
        rdb::DumpFile whole{std::make_unique<InputFile>(std::move(file)),
                            {.trailer = rdb::TrailerRule::as_in_a_dump, .ignores_records = true}};
        check_keys(whole, target_, *job_, checked_->result);
        return;
      }
      rdb::Reader stored{file.reader(), file.facts()};
      check_keys(stored, target_, *job_, checked_->result);
      return;
    }
    check_keys(loaded, target_, *job_, checked_->result);
    if (!is_whole) return;
    checked_->add(Severity::unjudged, "piped-base",
                  Error{ErrorKind::unsupported,
                        "the values of a base that comes through a pipe are not looked into"}
                      .with_advice("check the log as a file"));
  }

  void record(const aof::Record& record, const aof::LogPosition& position) override {
    see(record);
    records_.check(target_, record, position);
  }

  void unfinished(const aof::Record& record, const aof::LogPosition& position) override {
    see(record);
    records_.check_lookup(target_, record, position);
  }

 private:
  void see(const aof::Record& record) {
    if (is_target_settled_) return;
    const std::size_t before = writers_.servers().size();
    writers_.see(record);
    if (writers_.servers().size() != before) follow_writers();
  }

  void follow_writers() {
    if (is_target_settled_ || (target_.writer && writers_.includes(*target_.writer))) return;
    target_ = choose_check_target(std::nullopt, writers_.servers().front(), *job_);
  }

  const Job* job_;
  CheckedSource* checked_;
  rdb::CheckTarget target_;
  bool is_target_settled_;
  aof::PossibleWriters writers_;
  aof::RecordCheck records_;
  const aof::LogPart* part_ = nullptr;
};

/// By default a server cuts off a torn tail and starts. Whoever checks a log still wants to hear of
/// it, so it is fatal unless the user has given `aof-load-truncated yes`.
void judge_tail(const aof::WalkReport& walk, const Profile& target, const Config& config,
                CheckedSource& checked) {
  const bool is_cut_off = walk.is_tail_corrupt ||
                          (config.get("aof-load-truncated") && target.settings.aof_load_truncated);
  checked.add(is_cut_off ? Severity::warning : Severity::fatal, "torn-tail", *walk.torn_tail);
}

void judge_replay(const aof::ReplayedLog& log, const Profile& target, CheckedSource& checked) {
  if (log.failed_commands() != 0) {
    const bool panics = panics_on_failed_record(target);
    checked.add(
        panics ? Severity::fatal : Severity::warning, "failed-command",
        {ErrorKind::damaged,
         counted(log.failed_commands(), "command") +
             (panics ? " failed, which stops a server under propagation-error-behavior panic"
                     : " failed, and a server skips such commands too")});
  }
  if (log.info().has_slot_import) {
    checked.add(Severity::warning, "slot-import",
                {ErrorKind::unsupported,
                 "it ends during a slot import, so another shard may hold some of its keys"});
  }
  if (log.carried_records() != 0 && checked.result.findings.count(Severity::fatal) == 0) {
    checked.add(Severity::unjudged, "not-replayed",
                {ErrorKind::unsupported,
                 "rdbkit does not run the commands of modules, so it cannot tell what a server "
                 "makes of " +
                     counted(log.carried_records(), "record")});
  }
  const aof::PassedOver& passed_over = log.passed_over();
  if (passed_over.count == 0 || checked.result.findings.count(Severity::fatal) != 0) return;
  checked.add(Severity::unjudged, "not-replayed",
              Error{ErrorKind::unsupported,
                    fmt::format("rdbkit cannot run {}, so their effect is not known; the first "
                                "stands here, and the keys counted may be off",
                                counted(passed_over.count, "record"))}
                  .in_file(passed_over.first->file())
                  .at_offset(*passed_over.first->offset()));
}

}  // namespace

void check_log(aof::LogFiles files, const Job& job, CheckedSource& checked) {
  for (const Error& blemish : files.blemishes) checked.add(Severity::fatal, "manifest", blemish);
  LogJudge judge{files, job, checked};
  const Profile& target = judge.target().profile;
  if (files.layout == aof::Layout::multi_part &&
      !has_manifests_and_annotations.includes(target.server)) {
    checked.add(Severity::fatal, "format",
                Error{ErrorKind::unsupported,
                      target.server.title() + " does not read a log with a manifest"}
                    .with_advice(phrase("run {} {} first", Remedy::rewrite_log,
                                        Remedy{Remedy::target, target.server.exact_name()})));
  }

  aof::OpenOptions options = job.open_options();
  options.passes_over_unrunnable = true;
  if (judge.target().is_guess || has_setting(target.server, "aof-load-corrupt-tail-max-size")) {
    options.corrupt_tail_limit = target.settings.aof_load_corrupt_tail_max_size;
  }
  aof::ReplayedLog log{std::move(files), options, &judge};
  checked.facts.emplace(log.info(), job).target = target;
  checked.commands = log.report().commands;
  if (log.report().torn_tail && log.info().lost.empty()) {
    judge_tail(log.report(), target, job.options().config, checked);
  }
  judge_replay(log, target, checked);
  if (const auto& chosen = job.options().target) {
    if (auto dispute = log.find_dispute_with(*chosen)) {
      checked.add(Severity::warning, "other-result",
                  dispute->with_advice(phrase("run {} {} first", Remedy::rewrite_log,
                                              Remedy{Remedy::target, chosen->exact_name()})));
    }
  }
  check_settings(judge.target(), job, checked);

  // The findings have been made. What is left is to count the keys that the server ends up with.
  rdb::CheckTally census;
  checked.facts->filtered_keys = check_keys(log, judge.target(), job, census, job.coverage());
  checked.result.keys = census.keys;
  checked.result.modules.merge(census.modules);
  checked.result.search_indexes = std::move(census.search_indexes);
}

}  // namespace rdbkit::jobs
