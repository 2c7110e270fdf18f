#include <fmt/core.h>

#include <optional>

#include "aof/log/record_keys.hpp"
#include "aof/replay/log_walk.hpp"
#include "aof/source/source_files.hpp"
#include "aof/text/text_source.hpp"
#include "jobs/log/record_filter.hpp"
#include "jobs/source/job.hpp"
#include "jobs/source/slot_census.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/settings.hpp"
#include "rdbkit/log_records.hpp"

namespace rdbkit::jobs {
namespace {

/// Shows the caller each record that passes the filter, and only counts the keys of a base.
class RecordLister final : private aof::LogListener, private KeySink {
 public:
  RecordLister(const LogRecordOptions& options, const Job& job,
               const std::function<void(const LogRecord&)>& visit)
      : job_(&job),
        names_(resolve_settings(job.options().config, newest_redis()).renamed_commands),
        filter_(options.commands, job.options().selection, names_),
        visit_(&visit) {}

  void list(std::size_t shard) {
    if (job_->live_source(job_->source_of_shard(shard)) != nullptr) {
      throw Error{ErrorKind::unsupported, "a live server gives out its keys, but not its log"}
          .in_file(job_->name_of_shard(shard))
          .with_advice(phrase("`{}` lists its keys", Remedy::read_keys));
    }
    aof::SourceFiles source = job_->open_files(shard);
    using Kind = aof::SourceFiles::Kind;
    if (source.kind == Kind::dump || source.kind == Kind::json_lines) {
      throw Error{ErrorKind::unsupported, fmt::format("this is {}, which has no records",
                                                      source.is_text() ? "an export" : "a dump")}
          .in_file(source.files.facts.name)
          .with_advice(phrase("`{}` lists its keys", Remedy::read_keys));
    }
    if (job_->coverage() != nullptr) census_.emplace();
    const auto walk = source.is_text() ? aof::walk_command_lines : aof::walk_log;
    const aof::WalkReport report = walk(source.files, job_->open_options(), *this);
    if (census_) job_->coverage()->add(job_->name_of_shard(shard), *census_);
    totals_.records += report.commands;
    for (const LostRange& range : report.lost) {
      totals_.damage.push_back(range);
      job_->warn(fmt::format("{}: skipped bytes {}-{}: {}", printable(range.file), range.begin,
                             range.end, range.cause));
    }
  }

  const LogRecordResult& totals() const { return totals_; }

 private:
  void dump(KeySource& base) override { base.drain_into(*this); }

  void key(const KeyHeader& header, ValueReader& /*value*/) override {
    ++totals_.keys_in_bases;
    if (census_) census_->add(header.name);
  }

  void record(const aof::Record& record, const aof::LogPosition& position) override {
    if (record.is_annotation()) return;
    const std::optional<std::string_view> first_key = aof::find_first_key(record, names_);
    if (first_key && census_) census_->add(*first_key);
    if (!filter_.selects(record, position.db)) return;
    ++totals_.selected_records;
    const LogRecord listed{.file = position.part->name,
                           .offset = record.offset,
                           .time = position.time,
                           .db = position.db,
                           .words = record.words,
                           .first_key = first_key};
    call_back([&] { (*visit_)(listed); });
    job_->progress().throw_if_cancelled();
  }

  const Job* job_;
  aof::CommandNames names_;
  RecordFilter filter_;
  const std::function<void(const LogRecord&)>* visit_;
  /// The slots of the current source's keys, if the shards are to be judged.
  std::optional<SlotCensus> census_;
  LogRecordResult totals_;
};

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

LogRecordResult read_log(const Sources& sources, const std::function<void(const LogRecord&)>& visit,
                         const LogRecordOptions& options, const Context& context) {
  jobs::require_callback(visit);
  return jobs::run_job({jobs::Purpose::reading, sources, options.source, options.target}, context,
                       [&](jobs::Job& job) {
                         jobs::RecordLister lister{options, job, visit};
                         for (std::size_t i = 0; i < job.count_shards(); ++i) lister.list(i);
                         LogRecordResult totals = lister.totals();
                         totals.has_doubtful_shards = job.warn_of_doubtful_shards();
                         return totals;
                       });
}

}  // namespace rdbkit
