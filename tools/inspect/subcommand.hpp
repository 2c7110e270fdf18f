#pragma once

#include <memory>

#include "rdbkit/reading.hpp"
#include "tools/cli/command_line.hpp"
#include "tools/cli/exit_status.hpp"
#include "tools/cli/invocation.hpp"
#include "tools/report/rows.hpp"

namespace rdbkit::tools {

/// One question that rdb-inspect answers. Each has a file of its own, a factory below, and a row
/// in the table of main.cpp.
class Subcommand {
 public:
  virtual ~Subcommand() = default;

  /// Declares its own options and examples. SOURCE and the shared options are added afterwards.
  virtual void declare(Command& command) = 0;
  virtual ExitStatus run(Invocation& invocation) = 0;
};

/// A job's options, with the shared ones filled in.
template <class Options>
Options with_shared_options(Options options, const Invocation& invocation) {
  options.source = invocation.shared().source;
  options.target = invocation.shared().target;
  return options;
}

/// `finding` if --all-slots was given and a shard seems to be missing or repeated. Otherwise
/// `salvaged` if a salvage met damage, or else `done`.
ExitStatus status_after(const Reading& reading, const Invocation& invocation);

std::unique_ptr<Subcommand> make_summary_subcommand();
std::unique_ptr<Subcommand> make_bigkeys_subcommand();
std::unique_ptr<Subcommand> make_keys_subcommand();
std::unique_ptr<Subcommand> make_prefixes_subcommand();
std::unique_ptr<Subcommand> make_expiry_subcommand();
std::unique_ptr<Subcommand> make_evict_subcommand();
std::unique_ptr<Subcommand> make_export_subcommand();
std::unique_ptr<Subcommand> make_log_subcommand();
std::unique_ptr<Subcommand> make_check_subcommand();
std::unique_ptr<Subcommand> make_diff_subcommand();
std::unique_ptr<Subcommand> make_report_subcommand();

/// What --format asks for.
struct FormatChoice {
  /// Empty for a table.
  std::optional<RowFormat> rows;
  /// CSV with the columns of redis-rdb-tools.
  bool rdbtools = false;
};

enum class OfferRdbtools : bool { no, yes };

void declare_format_option(Command& command, FormatChoice& format,
                           OfferRdbtools offer = OfferRdbtools::no);

}  // namespace rdbkit::tools
