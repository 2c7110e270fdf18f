#include "rdbkit/convert.hpp"

#include <optional>

#include "jobs/convert/accounting.hpp"
#include "jobs/convert/planning.hpp"
#include "jobs/convert/split_output.hpp"
#include "jobs/output/output_guard.hpp"
#include "jobs/source/job.hpp"
#include "rdb/format/writer.hpp"

namespace rdbkit::jobs {
namespace {

/// Checks all that can be checked without reading, and then opens the sources.
Conversion begin_conversion(const std::filesystem::path& output, const ConvertOptions& options,
                            Job& job) {
  check_edits(options.edits);
  if (options.evict) check_can_evict(job);
  check_output(output, {.replace = options.replace}, job.options().sources);
  job.open_sources();
  Conversion conversion = plan_conversion(options.edits, job);
  conversion.on_conflict = options.on_conflict.value_or(OnConflict::error);
  conversion.suspects_duplicates = options.on_conflict.has_value();
  conversion.evict = options.evict;
  return conversion;
}

/// Lets a replica resume from the output, which is sound only if no data has changed.
void copy_replication_position(const SourceInfo& source, rdb::Writer& writer) {
  // A resumed stream may run scripts by their hash, and the script cache is not carried over.
  if (source.kind != SourceKind::dump || source.aux("lua")) return;
  for (const std::string_view name : {"repl-stream-db", "repl-id", "repl-offset"}) {
    if (const auto value = source.aux(name)) writer.aux(name, *value);
  }
}

Account write_one_dump(const std::filesystem::path& output, const ConvertOptions& options,
                       Job& job) {
  const Conversion conversion = begin_conversion(output, options, job);
  const auto sources = job.sources();
  OutputFile file{
      job.files(),
      output,
      {.replace = options.replace, .access = job.access(), .executor = &job.executor()}};
  std::optional<rdb::Writer> writer;
  const Outcome outcome = run_pipeline(sources, conversion, [&](const Profile& target) -> KeySink& {
    return writer.emplace(file, target.server, writer_options(sources, conversion, target));
  });
  if (outcome.unchanged) copy_replication_position(sources.front()->info(), *writer);
  writer->finish();
  // The account's warnings come first, since a handler may yet throw or ask the job to stop.
  Account account = close_account(outcome, job);
  file.finish();
  job.progress().throw_if_cancelled();
  file.commit();
  return account;
}

std::vector<ClusterMaster> masters_for(const SplitOptions& options, const Job& job) {
  if (!options.node_list.empty()) {
    if (options.shard_count == 0)
      return read_node_list(options.node_list, job.progress().stop_token());
    throw Error{ErrorKind::usage, "a split takes a number of shards or a node list, not both"};
  }
  if (options.shard_count == 0 || options.shard_count > SplitOptions::most_shards) {
    throw Error{ErrorKind::usage, "give a number of shards from 1 to 1000"};
  }
  return equal_masters(options.shard_count);
}

SplitResult write_shards(const std::filesystem::path& directory, const SplitOptions& options,
                         Job& job) {
  std::vector<ClusterMaster> masters = masters_for(options, job);
  Conversion conversion = begin_conversion(directory, options.conversion, job);
  conversion.is_for_cluster = true;
  const auto sources = job.sources();
  SplitOutput output{
      job.files(),
      directory,
      {.replace = options.conversion.replace, .access = job.access(), .executor = &job.executor()},
      std::move(masters)};
  Outcome outcome = run_pipeline(sources, conversion, [&](const Profile& target) -> KeySink& {
    return output.open(target, writer_options(sources, conversion, target));
  });
  if (outcome.evicted != 0) {
    job.warn(
        "maxmemory was applied to all the shards together; to fit each master, split first and "
        "evict from each file");
  }
  outcome.highest_db = 0;  // A node ignores `databases`, and its own count has been checked.
  SplitResult result{close_account(outcome, job), output.files()};
  job.progress().throw_if_cancelled();
  output.commit();
  return result;
}

JobRequest request_to_convert(const Sources& sources, const ConvertOptions& options) {
  return {Purpose::writing, sources, options.source, options.target, &options.edits};
}

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

Account convert(const Sources& sources, const std::filesystem::path& output,
                const ConvertOptions& options, const Context& context) {
  return jobs::run_job(jobs::request_to_convert(sources, options), context,
                       [&](jobs::Job& job) { return jobs::write_one_dump(output, options, job); });
}

SplitResult split(const Sources& sources, const std::filesystem::path& directory,
                  const SplitOptions& options, const Context& context) {
  return jobs::run_job(jobs::request_to_convert(sources, options.conversion), context,
                       [&](jobs::Job& job) { return jobs::write_shards(directory, options, job); });
}

}  // namespace rdbkit
