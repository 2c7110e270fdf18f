#pragma once

#include <memory>
#include <optional>

#include "aof/log/deletion_commands.hpp"
#include "aof/log/log_output.hpp"
#include "aof/replay/history_copier.hpp"
#include "aof/replay/replayed_log.hpp"
#include "aof/source/source_files.hpp"
#include "jobs/convert/pipeline.hpp"
#include "jobs/source/job.hpp"
#include "libcore/io/spool.hpp"
#include "rdbkit/rewrite.hpp"

namespace rdbkit::jobs {

/// Standard output, a pipe, a device or a name that asks for compression.
bool can_only_be_one_file(const std::filesystem::path& output);

/// One call of rewrite_log(), whose options have been checked.
class RewriteJob {
 public:
  /// Opens the source's files.
  RewriteJob(std::filesystem::path output, const RewriteOptions& options, Job& job);

  RewriteResult run();

 private:
  /// The deletion records, which wait in a spool until the rest of the output is written.
  struct Deletions {
    explicit Deletions(const Profile& master);

    Spool spool;
    aof::RespWriter resp{spool};
    aof::RenamingSink renamed;
    aof::DeletionCommands commands;
  };

  Profile master_profile() const;
  aof::Layout choose_layout(const Server& target) const;
  void open_output(const Server& target);
  void begin_history();
  void do_without_deletions(const Conversion& conversion);
  void read_source();
  Conversion plan();
  Outcome write_compacted(Conversion conversion);
  Outcome finish_history(Conversion conversion);
  void commit_outputs();
  RewriteResult result_of(const Outcome& outcome) const;

  std::filesystem::path output_path_;
  const RewriteOptions* options_;
  Job* job_;
  aof::SourceFiles source_;
  std::optional<Server> writer_;
  /// Empty for a dump.
  std::optional<aof::Layout> source_layout_;
  std::string log_name_;
  OutputOptions output_options_;

  /// Null for a dump that streams. The job owns it.
  const aof::ReplayedLog* replayed_ = nullptr;
  std::optional<aof::LogOutput> output_;
  std::optional<aof::HistoryCopier> history_;
  std::unique_ptr<Deletions> deletions_;
  std::uint64_t records_carried_ = 0;
};

}  // namespace rdbkit::jobs
