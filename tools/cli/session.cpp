#include "tools/cli/session.hpp"

#include <algorithm>

#include "aof/source/open_source.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::tools {

Session::Session(std::string_view command_name, const SharedOptions& options,
                 Environment& environment, bool edits_deadlines)
    : options_(&options),
      environment_(&environment),
      console_(command_name, environment, options.quiet),
      started_at_(options.now.kind == TimeChoice::Kind::fixed ? options.now.fixed
                                                              : environment.clock.now()) {
  if (options.cuts.every && options.cuts.skip_commands.empty()) {
    throw Error(ErrorKind::usage, "--every needs --skip-command");
  }
  for (const std::string& warning : options.config.warnings()) console_.warn(warning);
  source_options_.config = options.config;
  // With a target, `databases` is that server's. Under it the replay would skip a SELECT and mix
  // two databases, where the conversion refuses the one that is too high, or moves it.
  const bool has_target = options.purpose == Purpose::restoring ||
                          (options.purpose == Purpose::writing && options.target);
  if (has_target && options.config.get("databases")) {
    source_options_.config.set("databases", std::to_string(INT32_MAX));
  }
  source_options_.written_by = options.written_by;
  if (options.now.kind != TimeChoice::Kind::saved) source_options_.now = started_at_;
  source_options_.sees_past_fields = edits_deadlines;
  source_options_.is_audit = options.purpose == Purpose::reading;
  source_options_.salvage = options.salvage;
  source_options_.parts = options.parts;
  source_options_.cuts = options.cuts;
  source_options_.seed = options.seed;
  // With several sources, the next one needs the memory of the last.
  source_options_.abandon_memory = environment.exits_afterwards && options.sources.size() == 1;
  source_options_.diagnostics = console_.diagnostics();
  source_options_.progress = console_.progress();
  if (options.sources.size() > 1 || options.needs_all_slots) {
    coverage_ = std::make_unique<rdb::ShardCoverage>();
  }
  note_borrowed_row(options.target);
  note_borrowed_row(options.written_by);
}

std::unique_ptr<KeySource> Session::open(const std::filesystem::path& path) const {
  return aof::open_source(path, source_options_);
}

UnixMs Session::now_for(const SourceInfo& source) const {
  const TimeChoice::Kind choice = options_->now.kind;
  if (choice == TimeChoice::Kind::saved_if_dump && source.kind == SourceKind::dump) {
    return source.saved_at.value_or(started_at_);
  }
  if (choice != TimeChoice::Kind::saved) return started_at_;
  if (source.saved_at) return *source.saved_at;
  throw Error(ErrorKind::usage, "it does not record when it was saved")
      .in_file(source.file.name)
      .with_advice("give a time with --now");
}

void Session::drain(KeySource& source, KeySink& sink) const {
  coverage_ ? coverage_->drain(source, sink) : source.drain_into(sink);
}

void Session::leave_shards_unjudged() {
  if (options_->needs_all_slots) {
    throw Error(ErrorKind::usage, "--all-slots is for shards, and these sources are not shards");
  }
  coverage_.reset();
}

ExitStatus Session::judge_shards(ExitStatus status) {
  if (!coverage_ || coverage_->source_count() != options_->sources.size()) return status;
  const std::vector<std::string> doubts = coverage_->doubts();
  for (const std::string& doubt : doubts) console_.warn(doubt);
  const bool has_result = status == ExitStatus::done || status == ExitStatus::salvaged;
  return has_result && options_->needs_all_slots && !doubts.empty() ? ExitStatus::finding : status;
}

void Session::note_borrowed_row(const std::optional<Server>& server) {
  if (server && server->borrows_row() && noted_servers_.insert(server->exact_name()).second) {
    console_.note(describe_borrowed_row(*server));
  }
}

std::span<KeySource* const> Session::open_sources() {
  for (const std::filesystem::path& path : options_->sources) adopt(open(path));
  return source_pointers_;
}

void Session::adopt(std::unique_ptr<KeySource> source) {
  note_borrowed_row(identify_writer(source->info()));
  source_pointers_.push_back(sources_.emplace_back(std::move(source)).get());
}

UnixMs Session::now() const {
  UnixMs latest = sources_.empty() ? started_at_ : INT64_MIN;
  for (const auto& source : sources_) latest = std::max(latest, now_for(source->info()));
  return latest;
}

}  // namespace rdbkit::tools
