#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/io/output_file.hpp"
#include "rdbkit/side_file.hpp"
#include "tools/cli/output_choice.hpp"
#include "tools/inspect/documents.hpp"
#include "tools/inspect/subcommand.hpp"
#include "tools/report/html_page.hpp"

namespace rdbkit::tools {
namespace {

class ReportSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "The page has the headline figures, a map of memory by key pattern, the big keys, the "
            "expiry timeline and advice. It needs no network, and holds key names but no values.")
        .example("Write the page", "rdb-inspect report dump.rdb -o audit.html");
    declare_output_options(command, output_, "FILE.html", "Where to write the page.");
    declare_big_key_options(command, plan_.big_keys);
    declare_pattern_options(command, plan_.patterns.emplace());
  }

  ExitStatus run(Session& session) override {
    const jobs::JobOptions& options = session.options();
    check_side_file({output_.path, output_.force}, options.sources);
    plan_.worst_keys = report_list_rows;
    plan_.memory_settings = options.config;
    plan_.slots = options.sources.size() > 1;
    plan_.expiry = jobs::ExpiryQuestion{};
    const Surveyed surveyed = survey_sources(session, plan_);

    OutputOptions output{.replace = output_.force,
                         .access = surveyed.shards.front().info.file.access};
    for (const ShardFacts& shard : surveyed.shards)
      output.access.mode &= shard.info.file.access.mode;
    OutputFile file(session.environment().files, output_.path, output);
    file.write(html_page(report_document(surveyed, session)));
    file.commit();
    session.console().note("Wrote " + printable(output_.path.string()) + " (" +
                           readable_size(file.size()) + ") about " +
                           describe_reading(surveyed.shards, session));
    return status_after(surveyed.shards);
  }

 private:
  OutputChoice output_;
  jobs::SurveyPlan plan_;
};

}  // namespace

std::unique_ptr<Subcommand> make_report_subcommand() {
  return std::make_unique<ReportSubcommand>();
}

}  // namespace rdbkit::tools
