#include "tools/inspect/source_check.hpp"

#include <fmt/core.h>

#include <set>

#include "aof/source/dump_source.hpp"
#include "aof/source/source_files.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/key_filter.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "libcore/profile/accepted_settings.hpp"
#include "rdb/format/future_dump.hpp"
#include "tools/inspect/log_check.hpp"

namespace rdbkit::tools {
namespace {

using rdb::Severity;

void check_dump(std::unique_ptr<InputFile> file, const Session& session, CheckedSource& checked) {
  aof::OpenOptions options = session.open_options();
  options.passes_over_unrunnable = true;
  const auto dump = aof::open_dump(std::move(file), options);
  ShardFacts& facts = checked.facts.emplace(dump->info(), session);
  const rdb::CheckTarget target = choose_check_target(facts.writer, facts.target.server, session);
  facts.filtered_keys = check_keys(*dump, target, session, checked.result, session.coverage());
  facts.info = dump->info();
  check_settings(target, session, checked);
}

/// A release that came after rdbkit may well start on its own file. One that we know does not.
bool is_beyond_judging(aof::LogFiles& files, const Session& session, CheckedSource& checked) {
  const jobs::JobOptions& options = session.options();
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

void check_files(aof::SourceFiles source, const Session& session, CheckedSource& checked) {
  if (source.ignored_by_server)
    checked.add(Severity::warning, "not-loaded", *source.ignored_by_server);
  if (is_beyond_judging(source.files, session, checked)) return;
  if (source.kind == aof::SourceFiles::Kind::log) {
    check_log(std::move(source.files), session, checked);
  } else {
    check_dump(std::move(source.files.parts.front().file), session, checked);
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
  checked.was_read_whole = true;
}

}  // namespace

CheckedSource check_source(const std::filesystem::path& path, const Session& session) {
  CheckedSource checked{.name = path == "-" ? "standard input" : path.string()};
  try {
    check_files(aof::open_source_files(path, session.open_options()), session, checked);
  } catch (const Error& error) {
    if (exit_status_for(error.kind()) != ExitStatus::bad_input) throw;
    checked.add(Severity::fatal, error.kind() == ErrorKind::damaged ? "damage" : "unreadable",
                error);
  }
  return checked;
}

rdb::CheckTarget choose_check_target(const std::optional<Server>& writer, const Server& guess,
                                     const Session& session) {
  const jobs::JobOptions& options = session.options();
  return {.profile = {options.target.value_or(writer.value_or(guess)), options.config},
          .writer = writer,
          .is_guess = !options.target && !writer,
          .is_mode_known = options.target || options.config.get("cluster-enabled")};
}

std::uint64_t check_keys(KeySource& source, const rdb::CheckTarget& target, const Session& session,
                         rdb::CheckResult& result, jobs::ShardCoverage* coverage) {
  rdb::DumpCheck check{target, source.info().file.name, result};
  KeyFilter filter{session.options().selection, check};
  coverage != nullptr ? coverage->drain(source, filter) : source.drain_into(filter);
  check.finish(source.info());
  return filter.filtered_keys();
}

/// The settings may be the writer's, given for its renamed commands, and not meant for the target.
void check_settings(const rdb::CheckTarget& target, const Session& session,
                    CheckedSource& checked) {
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
  for (const Config::Entry& entry : session.options().config.entries()) {
    if (has_setting(server, entry.name) || !unknown.insert(entry.name).second) continue;
    checked.add(
        Severity::unjudged, "setting",
        {ErrorKind::unsupported,
         fmt::format("{} has no setting {}, and does not start if its configuration names it",
                     server.title(), entry.name)});
  }
}

}  // namespace rdbkit::tools
