#include "rdbkit/rewrite.hpp"

#include <system_error>

#include "aof/source/data_directory.hpp"
#include "jobs/convert/planning.hpp"
#include "jobs/output/output_guard.hpp"
#include "jobs/rewrite/rewrite_job.hpp"
#include "libcore/base/output_paths.hpp"
#include "libcore/base/phrase_format.hpp"

namespace rdbkit::jobs {
namespace {

namespace fs = std::filesystem;

void check_history_options(const RewriteOptions& options) {
  const Edits& edits = options.edits;
  if (edits.ttl.any() || !options.source.keys.selects_everything() ||
      !edits.dropped_modules.empty() || !edits.db_map.empty()) {
    throw Error{ErrorKind::usage,
                phrase("{} copies records as they are, so it takes no filters or TTL edits",
                       Remedy::keeps_history)};
  }
}

void check_output_directory(const fs::path& path) {
  std::error_code absent;
  if (path == "-" || !fs::is_directory(path, absent) || aof::holds_only_a_log(path)) return;
  throw Error{ErrorKind::usage, "this directory holds more than a log, so it is never replaced"}
      .in_file(path.string())
      .with_advice("name a new directory, perhaps inside this one");
}

/// Refuses options that contradict each other, and outputs that would replace what they must not.
/// It reads no source.
void check_rewrite(const fs::path& output, const RewriteOptions& options, Job& job) {
  check_edits(options.edits);
  if (options.evict) check_can_evict(job);
  if (options.keeps_history) check_history_options(options);
  if (options.layout == aof::Layout::multi_part && can_only_be_one_file(output)) {
    throw Error{ErrorKind::usage,
                "a multi-part log is a directory: it cannot be piped or compressed"}
        .with_advice(phrase("use {}", Remedy{Remedy::layout, "single"}));
  }

  // What can never be replaced is refused first, so that nobody is advised to try.
  const Sources& sources = job.options().sources;
  check_output(output, {.replace = true}, sources);
  check_output_directory(output);
  check_output(output, {.replace = options.replace}, sources);

  if (options.deletions_file.empty()) return;
  check_output(options.deletions_file, {.replace = options.replace}, sources);
  if (will_lie_within(options.deletions_file, output)) {
    throw Error{ErrorKind::usage,
                phrase("{} needs a path apart from the output", Remedy::deletions_file)};
  }
}

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

RewriteResult rewrite_log(const Sources& sources, const std::filesystem::path& output,
                          const RewriteOptions& options, const Context& context) {
  if (sources.size() > 1) {
    throw Error{ErrorKind::usage, phrase("{} takes one source", Remedy::rewrite_log)}.with_advice(
        phrase("name a log's directory rather than its parts; {} merges shards", Remedy::convert));
  }
  return jobs::run_job(
      {jobs::Purpose::writing, sources, options.source, options.target, &options.edits}, context,
      [&](jobs::Job& job) {
        jobs::check_rewrite(output, options, job);
        if (const std::size_t shards = job.count_shards(); shards > 1) {
          throw Error{ErrorKind::usage, phrase("{} takes one source, and this holds {} shards",
                                               Remedy::rewrite_log, shards)}
              .with_advice(phrase("name one of them; {} merges shards", Remedy::convert));
        }
        return jobs::RewriteJob{output, options, job}.run();
      });
}

}  // namespace rdbkit
