#pragma once

#include <filesystem>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "aof/source/open_options.hpp"
#include "aof/source/source_files.hpp"
#include "jobs/source/callers_code.hpp"
#include "jobs/source/job_stop.hpp"
#include "jobs/source/shard_coverage.hpp"
#include "libcore/base/diagnostics.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/base/progress_meter.hpp"
#include "rdbkit/context.hpp"
#include "rdbkit/edits.hpp"
#include "rdbkit/source.hpp"
#include "rdbkit/target.hpp"

namespace rdbkit::jobs {

class LiveServer;
struct LiveAccess;

/// It decides the defaults. A job that reads shows all that a file holds. One that writes acts as a
/// master would, now. Restoring is writing to a live server, so it always has a target.
enum class Purpose { reading, writing, restoring };

/// What a caller has asked of any job. The references need to last only while the Job is made.
struct JobRequest {
  Purpose purpose;
  const Sources& sources;
  const SourceOptions& source;
  const TargetOptions& target;
  /// Null for a job that only reads.
  const Edits* edits = nullptr;
  /// For the sources from the place `other_connection_from` on, in place of those in `source`. May
  /// be null.
  const ConnectionOptions* other_connection = nullptr;
  std::size_t other_connection_from = 0;
};

/// The same, checked, with servers looked up and defaults filled in.
struct JobOptions {
  /// Throws a usage Error if the options contradict each other.
  explicit JobOptions(const JobRequest& request);

  Purpose purpose;
  Sources sources;
  /// Empty unless given.
  std::optional<Server> target;
  std::optional<Server> written_by;
  Config config;
  Role role;
  Moment now;
  KeySelection selection;
  std::uint64_t seed;
  bool needs_all_slots;
  LiveOptions live;
  /// One for each source.
  std::vector<ConnectionOptions> connections;
};

/// What every job has while it runs: its options, its way to the caller, and its sources.
class Job {
 public:
  /// Only run_job() makes one. It opens nothing yet. Throws a usage Error if options contradict
  /// each other.
  Job(const JobRequest& request, Context context);
  ~Job();
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

  const JobOptions& options() const { return options_; }
  const aof::OpenOptions& open_options() const { return open_options_; }
  FileSystem& files() const { return *context_.files; }
  const Clock& clock() const { return *context_.clock; }

  /// How many dumps and logs the sources hold, since a directory or an archive may hold several.
  /// The first call looks into them, so check the outputs before it. A `shard` below counts these.
  /// It also connects to live sources, and adds the first source's own settings to options().
  std::size_t count_shards();
  /// After that call: the server that a source names, or null if it is a path.
  LiveServer* live_source(std::size_t source) const { return live_sources_.at(source).get(); }
  std::vector<LiveServer*> live_sources() const;
  bool has_only_live_sources() const { return live_sources().size() == options_.sources.size(); }
  /// For a source that is a URL.
  LiveAccess access_to(std::size_t source) const;
  /// The job's settings, with those of its first source if that is a live server.
  const Config& learn_config();

  // Any thread may call these.
  void warn(const Phrase& warning) const;
  void note(const Phrase& note) const;
  const Diagnostics& diagnostics() const { return open_options_.diagnostics; }
  /// Owns all the threads of this job.
  Executor& executor() const { return executor_; }
  JobStop& stop() const { return stop_; }
  ProgressMeter& progress() const { return *progress_; }
  const std::string& name_of_shard(std::size_t shard) const { return shards_.at(shard).name; }
  /// Its place in options().sources.
  std::size_t source_of_shard(std::size_t shard) const { return shards_.at(shard).source; }
  /// Call one of these two, once for each shard.
  std::unique_ptr<KeySource> open(std::size_t shard) const;
  aof::SourceFiles open_files(std::size_t shard) const;
  /// The time that decides what has expired in one source. Throws a usage Error if that is to be
  /// the source's own time, and it records none.
  UnixMs now_for(const SourceInfo& source) const;
  /// Sends a source's keys to `sink`, and notes their slots in coverage().
  void drain(KeySource& source, KeySink& sink) const;

  /// Where the slots of each source are noted. Null if they are not to be judged.
  ShardCoverage* coverage() const { return coverage_.get(); }
  /// For a job whose sources are not the shards of one dataset. Call it before count_shards().
  void leave_shards_unjudged();
  /// Once every source has been drained: warns if a shard seems to be missing or repeated, and
  /// returns whether it did.
  bool warn_of_doubtful_shards() const;

  /// Says, once, which row of the table of servers stands in for a release that it lacks.
  void note_borrowed_row(const std::optional<Server>& server);

  /// Opens every source and keeps it.
  std::span<KeySource* const> open_sources();
  /// Keeps a source that the caller has opened itself.
  void adopt(std::unique_ptr<KeySource> source);
  void close_sources();
  /// Those that are kept.
  std::span<KeySource* const> sources() const { return source_pointers_; }
  /// now_for() the kept sources together: the latest of their times.
  UnixMs now() const;
  /// For a file made from the kept sources: the first one's owner, and only the permissions that
  /// they all grant.
  FileAccess access() const;

 private:
  void report(const Progress& progress) const;
  std::vector<aof::SourceLocation> locate_live_source(std::size_t source);

  JobOptions options_;
  Context context_;
  /// Keeps the Context's handlers from running at the same time.
  mutable std::mutex calling_;
  mutable JobStop stop_;
  std::unique_ptr<ProgressMeter> progress_;
  /// Declared before the sources, which have tasks on it.
  mutable Executor executor_;
  UnixMs started_at_;
  aof::OpenOptions open_options_;
  std::vector<std::unique_ptr<LiveServer>> live_sources_;
  /// Opening a shard takes what its entry holds open.
  mutable std::vector<aof::SourceLocation> shards_;
  bool judges_shards_ = true;
  std::unique_ptr<ShardCoverage> coverage_;
  std::set<std::string> noted_servers_;
  std::vector<std::unique_ptr<KeySource>> sources_;
  std::vector<KeySource*> source_pointers_;
};

/// The body of every public job: makes a Job, and returns what `work(job)` returns.
template <class Work>
auto run_job(const JobRequest& request, const Context& context, const Work& work) {
  try {
    Job job{request, context};
    try {
      auto result = work(job);
      job.stop().throw_failure();
      return result;
    } catch (const Cancelled&) {
      job.stop().throw_failure();
      throw;
    }
  } catch (const ThrownByCaller& thrown) {
    std::rethrow_exception(thrown.exception);
  }
}

}  // namespace rdbkit::jobs
