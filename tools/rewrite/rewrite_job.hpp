#pragma once

#include <memory>
#include <optional>

#include "aof/log/deletion_commands.hpp"
#include "aof/log/log_output.hpp"
#include "aof/replay/history_copier.hpp"
#include "aof/replay/replayed_log.hpp"
#include "aof/source/source_files.hpp"
#include "libcore/io/spool.hpp"
#include "tools/cli/session.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/rewrite/rewrite_options.hpp"

namespace rdbkit::tools {

/// One run of aof-rewrite, whose options have been checked.
class RewriteJob {
 public:
  /// Opens the source's files.
  RewriteJob(const RewriteOptions& options, Session& session);

  ExitStatus run();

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
  void do_without_deletions(const rdb::Conversion& conversion);
  void read_source();
  rdb::Conversion plan_conversion();
  rdb::Account write_compacted(rdb::Conversion conversion);
  rdb::Account finish_history(rdb::Conversion conversion);
  void commit_outputs();
  ExitStatus report(const rdb::Account& account, AccountReport& account_report);

  const RewriteOptions* options_;
  Session* session_;
  aof::SourceFiles source_;
  std::optional<Server> writer_;
  /// Empty for a dump.
  std::optional<aof::Layout> source_layout_;
  std::string log_name_;
  OutputOptions output_options_;

  /// Null for a dump that streams. The session owns it.
  const aof::ReplayedLog* replayed_ = nullptr;
  std::optional<aof::LogOutput> output_;
  std::optional<aof::HistoryCopier> history_;
  std::unique_ptr<Deletions> deletions_;
};

}  // namespace rdbkit::tools
