#include "jobs/rewrite/rewrite_job.hpp"

#include <algorithm>

#include "aof/carry/carried_records.hpp"
#include "aof/source/dump_source.hpp"
#include "aof/text/text_source.hpp"
#include "jobs/convert/accounting.hpp"
#include "jobs/convert/carried_keys.hpp"
#include "jobs/convert/planning.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/profile/accepted_settings.hpp"

namespace rdbkit::jobs {
namespace {

using SourceKinds = aof::SourceFiles::Kind;

/// What plain commands cannot express, allowed or refused like what a target cannot hold.
class Omissions {
 public:
  explicit Omissions(const Conversion& conversion) : conversion_(&conversion) {}

  void note(const KeyHeader& header, const std::string& what) {
    losses_.push_back({LossKind::stream_details, header.db, std::string{header.name}, what});
    const auto& allowed = conversion_->allowed_losses;
    if (std::find(allowed.begin(), allowed.end(), losses_.back().kind) == allowed.end()) {
      throw Error{ErrorKind::unsupported, "commands cannot express " + what}
          .in_key(std::string{header.name})
          .with_advice(phrase("use {}, or drop that with {}", Remedy{Remedy::base, "rdb"},
                              Remedy{Remedy::allowed_losses, "stream-details"}));
    }
    conversion_->on_loss(losses_.back());
  }

  void add_to(Outcome& outcome) const {
    for (const Loss& loss : losses_) outcome.losses.record(loss);
  }

 private:
  const Conversion* conversion_;
  std::vector<Loss> losses_;
};

/// What a copy of `log` still holds for `target`, though a conversion would lose it.
std::vector<LossKind> kept_by_a_copy(const SourceInfo& log, const Server& target) {
  if (target.is_keydb()) return {LossKind::field_ttls, LossKind::member_ttls, LossKind::cron_jobs};
  if (log.format == target.own_format) return {LossKind::foreign_types};
  return {};
}

}  // namespace

bool can_only_be_one_file(const std::filesystem::path& output) {
  std::error_code absent;
  return output == "-" || compression_of_name(output) != Compression::none ||
         std::filesystem::is_other(output, absent);
}

RewriteJob::Deletions::Deletions(const Profile& master)
    : renamed(master.settings.renamed_commands, resp), commands(master.settings.lazy, renamed) {}

RewriteJob::RewriteJob(std::filesystem::path output, const RewriteOptions& options, Job& job)
    : output_path_(std::move(output)),
      options_(&options),
      job_(&job),
      source_(job.open_files(0)),
      writer_(aof::writer_of(source_.files, job.open_options())),
      output_options_{.replace = options.replace,
                      .access = source_.files.facts.access,
                      .executor = &job.executor()} {
  // A base that was copied out of its log to serve as a dump still calls itself a base.
  const bool is_log =
      source_.kind == SourceKinds::log &&
      (source_.files.layout == aof::Layout::multi_part || !source_.files.name.ends_with(".rdb"));
  if (is_log) source_layout_ = source_.files.layout;
  const bool keeps_name =
      is_log && !source_.files.name.empty() && !options.target.config.get("appendfilename");
  log_name_ = keeps_name ? source_.files.name : master_profile().settings.appendfilename;
}

RewriteResult RewriteJob::run() {
  if (options_->keeps_history || !options_->deletions_file.empty()) {
    deletions_ = std::make_unique<Deletions>(master_profile());
  }
  if (options_->keeps_history) begin_history();
  read_source();
  const Conversion conversion = plan();
  const Outcome outcome = history_ ? finish_history(conversion) : write_compacted(conversion);
  output_->finish();
  RewriteResult result = result_of(outcome);
  job_->progress().throw_if_cancelled();
  commit_outputs();
  return result;
}

/// The server whose settings decide between DEL and UNLINK.
Profile RewriteJob::master_profile() const {
  const JobOptions& given = job_->options();
  return {given.target.value_or(writer_.value_or(newest_redis())), given.config};
}

aof::Layout RewriteJob::choose_layout(const Server& target) const {
  if (options_->layout == aof::Layout::multi_part && !target.features.multi_part_log) {
    throw Error{ErrorKind::unsupported, target.title() + " cannot load a multi-part log"}
        .with_advice(
            phrase("use {}, or name a newer {}", Remedy{Remedy::layout, "single"}, Remedy::target));
  }
  if (options_->layout) return *options_->layout;
  if (!target.features.multi_part_log || can_only_be_one_file(output_path_)) {
    return aof::Layout::single;
  }
  return source_layout_.value_or(aof::Layout::multi_part);
}

void RewriteJob::open_output(const Server& target) {
  output_.emplace(job_->files(), output_path_, choose_layout(target), log_name_, output_options_);
}

/// Copied records keep their dialect and their form, so only a server that reads them will do.
void RewriteJob::begin_history() {
  if (source_.is_text()) {
    throw Error{ErrorKind::unsupported,
                phrase("{} copies a log's records, and this text has none", Remedy::keeps_history)}
        .in_file(source_.files.facts.name);
  }
  const Profile master = master_profile();
  if (writer_ && !master.server.loads(writer_->format)) {
    throw Error{ErrorKind::unsupported,
                phrase("{} cannot convert the records of {} for {}", Remedy::keeps_history,
                       writer_->title(), master.server.title())};
  }
  const std::unique_ptr<InputFile>& first = source_.files.parts.front().file;
  const bool is_dump = first && aof::peek_dump_info(first->reader());
  if (options_->base && (options_->base == aof::BaseForm::rdb) != is_dump) {
    throw Error{ErrorKind::usage, phrase("{} copies the base as it is, and it is {} dump",
                                         Remedy::keeps_history, is_dump ? "a" : "no")}
        .with_advice(phrase("leave out {}", Remedy::base));
  }
  open_output(master.server);
  history_.emplace(*output_, rdb::CheckTarget{master, writer_, !job_->options().target},
                   job_->clock().now(), job_->diagnostics());
}

/// After a record that was not run, such as a script, any key may have another deadline on the
/// server than it has here. So nothing is deleted, and the server expires keys by itself.
void RewriteJob::do_without_deletions(const Conversion& conversion) {
  const aof::PassedOver& passed_over = replayed_->passed_over();
  if (!options_->deletions_file.empty() || conversion.evict) {
    throw Error{*passed_over.first}.with_advice(phrase(
        "the data is not known without it, so leave out {} and eviction", Remedy::deletions_file));
  }
  deletions_.reset();
  job_->warn(phrase(
      "{}; {} copied without being replayed. So the server must know each such command, the "
      "counts of keys may be off, and expired keys are left for the server to delete",
      passed_over.first->message(),
      passed_over.count == 1 ? "it is" : counted(passed_over.count, "such record") + " are"));
}

void RewriteJob::read_source() {
  aof::OpenOptions open_options = job_->open_options();
  open_options.passes_over_unrunnable = history_.has_value();
  if (source_.is_text()) return job_->adopt(aof::open_text(std::move(source_), open_options));
  if (source_.kind == SourceKinds::dump && !history_) {
    return job_->adopt(aof::open_dump(std::move(source_.files.parts.front().file), open_options));
  }
  auto log = std::make_unique<aof::ReplayedLog>(std::move(source_.files), open_options,
                                                history_ ? &*history_ : nullptr);
  replayed_ = log.get();
  if (history_ && job_->options().target) {
    if (auto dispute = log->find_dispute_with(*job_->options().target)) {
      throw dispute->with_advice(phrase("name the writer with {}, or leave out {}",
                                        Remedy::written_by, Remedy::keeps_history));
    }
  }
  if (history_ && log->failed_commands() != 0 && panics_on_failed_record(master_profile())) {
    throw Error{
        ErrorKind::unsupported,
        counted(log->failed_commands(), "record") +
            " failed, and a copy of that stops a server under propagation-error-behavior panic"}
        .in_file(log->info().file.name)
        .with_advice(phrase("leave out {}", Remedy::keeps_history));
  }
  job_->adopt(std::move(log));
  job_->progress().begin(Progress::Step::writing);
}

Conversion RewriteJob::plan() {
  Conversion conversion = plan_conversion(options_->edits, *job_);
  conversion.evict = options_->evict;
  conversion.needs_multi_part_log = options_->layout == aof::Layout::multi_part;
  if (history_ && replayed_->passed_over().count != 0) do_without_deletions(conversion);
  if (deletions_) conversion.removals = &deletions_->commands;
  return conversion;
}

Outcome RewriteJob::write_compacted(Conversion conversion) {
  const auto sources = job_->sources();
  const aof::BaseForm form = options_->base.value_or(aof::BaseForm::rdb);
  Omissions omissions{conversion};
  std::optional<aof::BaseWriter> base;
  conversion.open_commands = [&base](const Profile& /*target*/) -> KeySink& {
    return base->keys_as_commands();
  };
  conversion.takes_carried_keys = true;
  Outcome outcome = run_pipeline(sources, conversion, [&](const Profile& target) -> KeySink& {
    open_output(target.server);
    base.emplace(
        output_->begin_base(form), form, target, writer_options(sources, conversion, target),
        [&](const KeyHeader& header, const std::string& what) { omissions.note(header, what); });
    return base->keys();
  });
  CarriedStateFit states{outcome.target, conversion, base->keys_as_commands()};
  records_carried_ = aof::write_carried_keys(outcome.carried, writer_, outcome.target, states,
                                             base->keys_as_commands());
  base->finish();
  base->copy_records_to(output_->records());
  omissions.add_to(outcome);
  return outcome;
}

Outcome RewriteJob::finish_history(Conversion conversion) {
  DiscardingSink keys;
  conversion.open_commands = [&keys](const Profile& /*target*/) -> KeySink& { return keys; };
  const SourceInfo& log = replayed_->info();
  conversion.is_for_a_copy = true;
  conversion.allowed_losses = kept_by_a_copy(log, conversion.target.value_or(default_target(log)));
  conversion.on_loss = nullptr;
  Outcome outcome = run_pipeline(job_->sources(), conversion, conversion.open_commands);
  for (const LossKind whole_keys : {LossKind::cron_jobs, LossKind::foreign_types}) {
    outcome.written += outcome.losses.count(whole_keys);
    outcome.lost -= outcome.losses.count(whole_keys);
  }
  outcome.losses = {};
  ByteSink& records = history_->finish();
  if (deletions_) deletions_->spool.copy_to(records);
  return outcome;
}

/// Both are complete on disk before either appears.
void RewriteJob::commit_outputs() {
  if (options_->deletions_file.empty()) return output_->commit();
  OutputFile file{job_->files(), options_->deletions_file, output_options_};
  deletions_->spool.copy_to(file);
  file.finish();
  output_->commit();
  file.commit();
}

RewriteResult RewriteJob::result_of(const Outcome& outcome) const {
  const Profile target{outcome.target, job_->options().config};
  RewriteResult result{.account = close_account(outcome, *job_),
                       .layout = output_->layout(),
                       .appendfilename = output_->name(),
                       .appenddirname = target.settings.appenddirname,
                       .target_prefers_directory = target.server.features.multi_part_log,
                       .bytes_read = job_->sources().front()->info().plain_size,
                       .bytes_written = output_->size()};
  if (deletions_) result.deletions = deletions_->commands.count();
  if (replayed_ == nullptr) return result;
  const aof::WalkReport& walk = replayed_->report();
  result.records = walk.commands;
  result.records_failed = replayed_->failed_commands();
  result.records_not_replayed = replayed_->passed_over().count;
  result.records_lost = replayed_->lost_records();
  result.records_left_out = walk.commands_left_out;
  result.module_records = replayed_->carried_records();
  result.keys_carried = outcome.carried.size();
  result.records_carried = records_carried_;
  result.bytes_torn = walk.torn_bytes;
  return result;
}

}  // namespace rdbkit::jobs
