#include "jobs/check/source_check.hpp"

#include <fmt/core.h>

#include <set>

#include "aof/source/dump_source.hpp"
#include "aof/source/source_files.hpp"
#include "jobs/check/log_check.hpp"
#include "jobs/check/text_check.hpp"
#include "jobs/source/cancellable_sink.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/key_filter.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "libcore/profile/accepted_settings.hpp"
#include "libcore/profile/since.hpp"
#include "rdb/format/future_dump.hpp"

namespace rdbkit::jobs {
namespace {

void check_dump(std::unique_ptr<InputFile> file, const Job& job, CheckedSource& checked) {
  aof::OpenOptions options = job.open_options();
  options.passes_over_unrunnable = true;
  const auto dump = aof::open_dump(std::move(file), options);
  ShardFacts& facts = checked.facts.emplace(dump->info(), job);
  const rdb::CheckTarget target = choose_check_target(facts.writer, facts.target.server, job);
  facts.filtered_keys = check_keys(*dump, target, job, checked.result, job.coverage());
  facts.info = dump->info();
  check_settings(target, job, checked);
}

/// Whether the source is in a format newer than rdbkit. The server that wrote it may well start on
/// it, so that is unjudged. A target that rdbkit knows would refuse it, which is fatal.
bool is_beyond_judging(aof::LogFiles& files, const Job& job, CheckedSource& checked) {
  const JobOptions& options = job.options();
  if (options.target && !has_relaxed_version_check(Profile{*options.target, options.config})) {
    return false;
  }
  if (files.parts.empty() || !files.parts.front().file) return false;
  const auto writer = rdb::writer_of_future_dump(files.parts.front().file->reader());
  if (!writer) return false;
  checked.add(Severity::unjudged, "unreadable",
              {ErrorKind::unsupported,
               *writer + " wrote it, in a format that this release of rdbkit cannot read"});
  return true;
}

/// An older server refuses the container whatever it holds, so nothing inside can tell.
void judge_vcs_container(const aof::SourceFiles& source, const Job& job, CheckedSource& checked) {
  const aof::LogFiles& files = source.files;
  if (files.parts.empty() || !files.parts.front().file) return;
  InputFile& file = *files.parts.front().file;
  if (file.reader().at_end() || !file.is_vcs()) return;
  const auto notice = [&](const std::string& sequel) {
    return Error{ErrorKind::unsupported,
                 "only Valkey 9.2 and later load a VCS container, " + sequel}
        .in_file(file.facts().name);
  };
  const std::optional<Server>& target = job.options().target;
  if (!target || since_valkey({9, 2}).includes(*target)) {
    return checked.add(Severity::unjudged, "container",
                       notice("and rdbkit has not been tested against such a server"));
  }
  const Remedy::Kind job_to_run =
      source.kind == aof::SourceFiles::Kind::log ? Remedy::rewrite_log : Remedy::convert;
  checked.add(Severity::fatal, "container",
              notice("so " + target->title() + " does not")
                  .with_advice(phrase("run {} {} first", job_to_run,
                                      Remedy{Remedy::target, target->exact_name()})));
}

void check_files(aof::SourceFiles source, const Job& job, CheckedSource& checked) {
  if (source.ignored_by_server)
    checked.add(Severity::warning, "not-loaded", *source.ignored_by_server);
  for (const Error& doubt : source.archive_doubts)
    checked.add(Severity::unjudged, "archive", doubt);
  judge_vcs_container(source, job, checked);
  if (is_beyond_judging(source.files, job, checked)) return;
  if (source.is_text()) {
    check_text(std::move(source), job, checked);
  } else if (source.kind == aof::SourceFiles::Kind::log) {
    check_log(std::move(source.files), job, checked);
  } else {
    check_dump(std::move(source.files.parts.front().file), job, checked);
  }
  if (const auto& trailing = checked.facts->info.trailing) {
    checked.add(trailing->stops_server ? Severity::fatal : Severity::warning, "trailing-bytes",
                trailing->notice);
  }
  for (const LostRange& lost : checked.facts->info.lost) {
    Error error{ErrorKind::damaged,
                fmt::format("{}; damage up to offset {}", lost.cause, lost.end)};
    checked.add(Severity::fatal, "damage", error.in_file(lost.file).at_offset(lost.begin));
  }
  for (const std::string& module : checked.result.modules) {
    checked.add(Severity::unjudged, "module",
                {ErrorKind::unsupported,
                 "the server starts only with a module that can read this data of the type " +
                     printable(module)});
  }
  if (checked.result.search_indexes.has_unnamed) {
    checked.add(Severity::unjudged, "module",
                {ErrorKind::unsupported, "it defines " + describe(checked.result.search_indexes)});
  }
  checked.was_read_whole = true;
}

}  // namespace

CheckedSource check_source(std::size_t shard, const Job& job) {
  CheckedSource checked{.name = job.name_of_shard(shard)};
  try {
    check_files(job.open_files(shard), job, checked);
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::usage || error.kind() == ErrorKind::system) throw;
    checked.add(Severity::fatal, error.kind() == ErrorKind::damaged ? "damage" : "unreadable",
                error);
  }
  return checked;
}

rdb::CheckTarget choose_check_target(const std::optional<Server>& writer, const Server& guess,
                                     const Job& job) {
  const JobOptions& options = job.options();
  return {.profile = {options.target.value_or(writer.value_or(guess)), options.config},
          .writer = writer,
          .is_guess = !options.target && !writer,
          .is_mode_known = options.target || options.config.get("cluster-enabled")};
}

std::uint64_t check_keys(KeySource& source, const rdb::CheckTarget& target, const Job& job,
                         rdb::CheckTally& result, ShardCoverage* coverage) {
  rdb::DumpCheck check{target, source.info().file.name, result};
  KeyFilter filter{job.options().selection, check};
  CancellableSink first{&job.progress(), filter};
  coverage != nullptr ? coverage->drain(source, first) : source.drain_into(first);
  check.finish(source.info());
  return filter.filtered_keys();
}

/// Reports the settings that the target lacks. They are only unjudged, because the user may have
/// given the writer's configuration for its renamed commands, without meaning to start the target
/// on it.
void check_settings(const rdb::CheckTarget& target, const Job& job, CheckedSource& checked) {
  if (target.is_guess) return;
  const Server& server = target.profile.server;
  std::set<std::string> new_names;
  for (const CommandRename& rename : target.profile.settings.renamed_commands) {
    if (!has_command(server, rename.from) && !new_names.contains(rename.from)) {
      checked.add(
          Severity::unjudged, "setting",
          {ErrorKind::unsupported,
           fmt::format("{} has no command {}, and does not start if its configuration renames it",
                       server.title(), quote(rename.from))});
    }
    new_names.insert(rename.to);
  }
  std::set<std::string> unknown;
  for (const Config::Entry& entry : job.options().config.entries()) {
    if (has_setting(server, entry.name) || !unknown.insert(entry.name).second) continue;
    checked.add(
        Severity::unjudged, "setting",
        {ErrorKind::unsupported,
         fmt::format("{} has no setting {}, and does not start if its configuration names it",
                     server.title(), entry.name)});
  }
}

}  // namespace rdbkit::jobs
