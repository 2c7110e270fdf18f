#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "rdbkit/account.hpp"
#include "tools/cli/command_line.hpp"
#include "tools/cli/exit_status.hpp"
#include "tools/cli/invocation.hpp"

namespace rdbkit::tools {

/// --stats.
void declare_stats_option(Command& command, std::filesystem::path& stats_file);

/// A writing command's closing account, on standard error and in the --stats file.
class AccountReport {
 public:
  using Figures = std::vector<std::pair<std::string, std::uint64_t>>;

  /// Make it before the job, so that a bad --stats path fails early. `stats_file` may be empty. It
  /// must not be one of the job's `outputs`, nor lie in one.
  AccountReport(std::filesystem::path stats_file, const std::vector<std::filesystem::path>& outputs,
                Invocation& invocation);

  /// Adds a figure of the command's own to the JSON and, unless it is 0, to the text: "7 skipped".
  void add_figure(std::string name, std::uint64_t value);
  /// Adds one to the JSON only.
  void add_statistic(std::string name, std::uint64_t value);

  /// Call once the output is in place. Returns `salvaged` if there was damage, else `done`.
  ExitStatus publish(const Account& account);

 private:
  void write_stats(const Account& account) const;

  std::filesystem::path stats_file_;
  Invocation* invocation_;
  Figures figures_;
  Figures statistics_;
};

}  // namespace rdbkit::tools
