#pragma once

#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rdb/convert/shard_coverage.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/exit_status.hpp"
#include "tools/cli/shared_options.hpp"

namespace rdbkit::tools {

/// One run of a command: its shared options applied to the outside world.
class Session {
 public:
  /// `options` and `environment` must outlive it. Throws a usage Error if options contradict.
  Session(std::string_view command_name, const SharedOptions& options, Environment& environment,
          bool edits_deadlines = false);

  const SharedOptions& options() const { return *options_; }
  Environment& environment() const { return *environment_; }
  Console& console() { return console_; }

  const aof::SourceOptions& source_options() const { return source_options_; }
  /// Any thread may call it.
  std::unique_ptr<KeySource> open(const std::filesystem::path& path) const;
  /// What --now means for one source. Throws a usage Error for `saved` if it records no time.
  UnixMs now_for(const SourceInfo& source) const;

  /// Where to note the slots of each source. Null if they are not to be judged.
  rdb::ShardCoverage* coverage() const { return coverage_.get(); }
  /// Drains a source, and notes its slots there. Any thread may call it.
  void drain(KeySource& source, KeySink& sink) const;
  /// For a command whose sources are not the shards of one dataset.
  void leave_shards_unjudged();
  /// Once every source has been noted, warns if a shard seems missing or repeated. Returns what
  /// --all-slots makes of the command's `status`.
  ExitStatus judge_shards(ExitStatus status);

  /// Says, once, which row stands in for a release that the table of servers lacks.
  void note_borrowed_row(const std::optional<Server>& server);

  /// Opens every source and keeps it.
  std::span<KeySource* const> open_sources();
  /// Adds a source that the command has opened itself.
  void adopt(std::unique_ptr<KeySource> source);
  /// Those that were opened or adopted.
  std::span<KeySource* const> sources() const { return source_pointers_; }
  /// What --now means for the open sources together: for `saved`, the latest of their times.
  UnixMs now() const;

 private:
  const SharedOptions* options_;
  Environment* environment_;
  Console console_;
  UnixMs started_at_;
  aof::SourceOptions source_options_;
  std::unique_ptr<rdb::ShardCoverage> coverage_;
  std::vector<std::unique_ptr<KeySource>> sources_;
  std::vector<KeySource*> source_pointers_;
  std::set<std::string> noted_servers_;
};

}  // namespace rdbkit::tools
