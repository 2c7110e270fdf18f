#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "libcore/io/output_file.hpp"
#include "rdb/convert/account.hpp"
#include "tools/cli/exit_status.hpp"
#include "tools/convert/edit_options.hpp"

namespace rdbkit::tools {

/// A writing command's closing account, on standard error and in the --stats file.
class AccountReport {
 public:
  using Figures = std::vector<std::pair<std::string, std::uint64_t>>;

  /// Make it once the sources are open and before any writing, so that a bad --stats path
  /// fails early.
  AccountReport(const EditOptions& options, Session& session);

  /// Adds a figure of the command's own to the JSON and, unless it is 0, to the text: "7 skipped".
  void add_figure(std::string name, std::uint64_t value);
  /// Adds one to the JSON only.
  void add_statistic(std::string name, std::uint64_t value) {
    statistics_.emplace_back(std::move(name), value);
  }

  /// Call once the output is in place. Returns `salvaged` if there was damage, else `done`.
  ExitStatus publish(const rdb::Account& account);

 private:
  void write_stats(const rdb::Account& account);

  Session* session_;
  std::unique_ptr<OutputFile> stats_;
  Figures figures_;
  Figures statistics_;
};

}  // namespace rdbkit::tools
