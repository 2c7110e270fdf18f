#include "tools/rewrite/rewrite_job.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "aof/source/dump_source.hpp"
#include "libcore/base/text.hpp"
#include "tools/report/readable.hpp"
#include "tools/rewrite/next_steps.hpp"

namespace rdbkit::tools {
namespace {

using SourceKinds = aof::SourceFiles::Kind;

/// What plain commands cannot express, judged by --lossy like what a target cannot hold.
class Omissions {
 public:
  explicit Omissions(const rdb::Conversion& conversion) : conversion_(&conversion) {}

  void note(const KeyHeader& header, const std::string& what) {
    losses_.push_back({rdb::LossKind::stream_details, header.db, std::string{header.name}, what});
    const auto& allowed = conversion_->allowed_losses;
    if (std::find(allowed.begin(), allowed.end(), losses_.back().kind) == allowed.end()) {
      throw Error{ErrorKind::unsupported, "commands cannot express " + what}
          .in_key(std::string{header.name})
          .with_advice("use --base rdb, or drop that with --lossy=stream-details");
    }
    conversion_->on_loss(losses_.back());
  }

  void add_to(rdb::Account& account) const {
    for (const rdb::Loss& loss : losses_) account.losses.record(loss);
  }

 private:
  const rdb::Conversion* conversion_;
  std::vector<rdb::Loss> losses_;
};

}  // namespace

RewriteJob::Deletions::Deletions(const Profile& master)
    : renamed(master.settings.renamed_commands, resp), commands(master.settings.lazy, renamed) {}

RewriteJob::RewriteJob(const RewriteOptions& options, Session& session)
    : options_(&options),
      session_(&session),
      source_(aof::open_source_files(options.shared.sources.front(), session.source_options())),
      writer_(aof::writer_of(source_.files, session.source_options())),
      output_options_{.replace = options.output.force, .access = source_.files.facts.access} {
  // A base that was copied out of its log to serve as a dump still calls itself a base.
  const bool is_log =
      source_.kind == SourceKinds::log &&
      (source_.files.layout == aof::Layout::multi_part || !source_.files.name.ends_with(".rdb"));
  if (is_log) source_layout_ = source_.files.layout;
  const bool keeps_name =
      is_log && !source_.files.name.empty() && !options.shared.config.get("appendfilename");
  log_name_ = keeps_name ? source_.files.name : master_profile().settings.appendfilename;
}

ExitStatus RewriteJob::run() {
  if (options_->keeps_history || !options_->deletions_file.empty()) {
    deletions_ = std::make_unique<Deletions>(master_profile());
  }
  if (options_->keeps_history) begin_history();
  read_source();
  AccountReport account_report{options_->edits, *session_};
  const rdb::Conversion conversion = plan_conversion();
  const rdb::Account account = history_ ? finish_history(conversion) : write_compacted(conversion);
  commit_outputs();
  return report(account, account_report);
}

/// The server whose settings decide between DEL and UNLINK.
Profile RewriteJob::master_profile() const {
  const SharedOptions& shared = options_->shared;
  return {shared.target.value_or(writer_.value_or(newest_redis())), shared.config};
}

aof::Layout RewriteJob::choose_layout(const Server& target) const {
  if (options_->layout == aof::Layout::multi_part && !target.features.multi_part_log) {
    throw Error{ErrorKind::unsupported, target.title() + " cannot load a multi-part log"}
        .with_advice("use --layout single, or name a newer --target");
  }
  if (options_->layout) return *options_->layout;
  if (!target.features.multi_part_log || can_only_be_one_file(options_->output.path)) {
    return aof::Layout::single;
  }
  return source_layout_.value_or(aof::Layout::multi_part);
}

void RewriteJob::open_output(const Server& target) {
  output_.emplace(session_->environment().files, options_->output.path, choose_layout(target),
                  log_name_, output_options_);
}

/// Copied records keep their dialect and their form, so only a server that reads them will do.
void RewriteJob::begin_history() {
  const Profile master = master_profile();
  if (writer_ && !master.server.loads(writer_->format)) {
    throw Error{ErrorKind::unsupported,
                fmt::format("--keep-history cannot convert the records of {} for {}",
                            writer_->title(), master.server.title())};
  }
  const std::unique_ptr<InputFile>& first = source_.files.parts.front().file;
  const bool is_dump = first && aof::peek_dump_info(first->reader());
  if (options_->base && (options_->base == aof::BaseForm::rdb) != is_dump) {
    throw Error{ErrorKind::usage,
                fmt::format("--keep-history copies the base as it is, and it is {} dump",
                            is_dump ? "a" : "no")}
        .with_advice("leave out --base");
  }
  open_output(master.server);
  history_.emplace(*output_, rdb::CheckTarget{master, writer_, !options_->shared.target},
                   session_->environment().clock.now(), session_->source_options().diagnostics);
}

/// After a record that was not run, such as a script, any key may have another deadline on the
/// server than it has here. So nothing is deleted, and the server expires keys by itself.
void RewriteJob::do_without_deletions(const rdb::Conversion& conversion) {
  const aof::PassedOver& passed_over = replayed_->passed_over();
  if (!options_->deletions_file.empty() || conversion.evict) {
    throw Error{*passed_over.first}.with_advice(
        "the data is not known without it, so leave out --deletions and eviction");
  }
  deletions_.reset();
  session_->console().warn(fmt::format(
      "{}; {} copied without being replayed. So the server must know each such command, the "
      "counts of keys may be off, and expired keys are left for the server to delete",
      passed_over.first->what(),
      passed_over.count == 1 ? "it is" : counted(passed_over.count, "such record") + " are"));
}

void RewriteJob::read_source() {
  aof::SourceOptions source_options = session_->source_options();
  source_options.passes_over_unrunnable = history_.has_value();
  if (source_.kind == SourceKinds::dump && !history_) {
    return session_->adopt(
        aof::open_dump(std::move(source_.files.parts.front().file), source_options));
  }
  auto log = std::make_unique<aof::ReplayedLog>(std::move(source_.files), source_options,
                                                history_ ? &*history_ : nullptr);
  replayed_ = log.get();
  if (history_ && options_->shared.target) {
    if (auto dispute = log->find_dispute_with(*options_->shared.target)) {
      throw dispute->with_advice("name the writer with --written-by, or leave out --keep-history");
    }
  }
  session_->adopt(std::move(log));
  session_->console().begin_step("writing");
}

rdb::Conversion RewriteJob::plan_conversion() {
  rdb::Conversion conversion = make_conversion(options_->edits, *session_);
  conversion.needs_multi_part_log = options_->layout == aof::Layout::multi_part;
  if (history_) conversion.allowed_losses.clear();
  if (history_ && replayed_->passed_over().count != 0) do_without_deletions(conversion);
  if (deletions_) conversion.removals = &deletions_->commands;
  return conversion;
}

rdb::Account RewriteJob::write_compacted(rdb::Conversion conversion) {
  const auto sources = session_->sources();
  const aof::BaseForm form = options_->base.value_or(aof::BaseForm::rdb);
  Omissions omissions{conversion};
  std::optional<aof::BaseWriter> base;
  conversion.open_commands = [&base](const Profile& /*target*/) -> KeySink& {
    return base->keys_as_commands();
  };
  rdb::Account account = rdb::convert(sources, conversion, [&](const Profile& target) -> KeySink& {
    open_output(target.server);
    base.emplace(
        output_->begin_base(form), form, target, rdb::writer_options(sources, conversion, target),
        [&](const KeyHeader& header, const std::string& what) { omissions.note(header, what); });
    return base->keys();
  });
  base->finish();
  base->copy_records_to(output_->records());
  omissions.add_to(account);
  return account;
}

rdb::Account RewriteJob::finish_history(rdb::Conversion conversion) {
  DiscardingSink keys;
  conversion.open_commands = [&keys](const Profile& /*target*/) -> KeySink& { return keys; };
  rdb::Account account = rdb::convert(session_->sources(), conversion, conversion.open_commands);
  ByteSink& records = history_->finish();
  if (deletions_) deletions_->spool.copy_to(records);
  return account;
}

/// Both are complete on disk before either appears.
void RewriteJob::commit_outputs() {
  output_->finish();
  if (options_->deletions_file.empty()) return output_->commit();
  OutputFile file{session_->environment().files, options_->deletions_file, output_options_};
  deletions_->spool.copy_to(file);
  file.finish();
  output_->commit();
  file.commit();
}

ExitStatus RewriteJob::report(const rdb::Account& account, AccountReport& account_report) {
  const aof::WalkReport walk = replayed_ != nullptr ? replayed_->report() : aof::WalkReport{};
  const std::uint64_t failed = replayed_ != nullptr ? replayed_->failed_commands() : 0;
  const std::uint64_t not_replayed = replayed_ != nullptr ? replayed_->passed_over().count : 0;
  const std::uint64_t lost = replayed_ != nullptr ? replayed_->lost_records() : 0;
  const std::uint64_t bytes_read = session_->sources().front()->info().plain_size;
  const std::uint64_t deletions = deletions_ ? deletions_->commands.count() : 0;
  account_report.add_statistic("records", walk.commands);
  account_report.add_statistic("records_failed", failed);
  account_report.add_statistic("records_left_out", walk.commands_left_out);
  account_report.add_statistic("deletions", deletions);
  account_report.add_statistic("bytes_read", bytes_read);
  account_report.add_statistic("bytes_torn", walk.torn_bytes);
  account_report.add_statistic("bytes_written", output_->size());
  account_report.add_statistic("records_not_replayed", not_replayed);
  account_report.add_statistic("records_lost", lost);
  const ExitStatus status = account_report.publish(account);

  std::string text =
      fmt::format("  {} replayed", counted(walk.commands - not_replayed - lost, "record"));
  if (not_replayed != 0) text += fmt::format(", {} only copied", readable_count(not_replayed));
  if (lost != 0) text += fmt::format(", {} lost", readable_count(lost));
  if (failed != 0) text += fmt::format(", {} failed and skipped", readable_count(failed));
  if (walk.commands_left_out != 0)
    text += fmt::format(", {} left out", readable_count(walk.commands_left_out));
  if (deletions_) text += fmt::format(", {} written", counted(deletions, "deletion"));
  text +=
      fmt::format("; {} became {}\n", readable_size(bytes_read), readable_size(output_->size()));
  const Profile target{account.target, options_->shared.config};
  session_->console().note(text + steps_to_install(*output_, options_->output.path, target));
  return status;
}

}  // namespace rdbkit::tools
