
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/side_file.hpp"
#include "tools/cli/output_choice.hpp"
#include "tools/inspect/audit_options.hpp"
#include "tools/inspect/documents.hpp"
#include "tools/inspect/reading_text.hpp"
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
    declare_big_key_options(command, options_.big_key_rule);
    declare_pattern_options(command, options_.patterns.emplace());
  }

  ExitStatus run(Invocation& invocation) override {
    const Sources& sources = invocation.shared().sources;
    check_side_file({.path = output_.path, .replace = output_.force}, sources);
    options_.top = report_list_rows;
    options_.prefix_nodes = report_map_nodes;
    options_.estimates_memory = true;
    options_.counts_slots = sources.size() > 1;
    options_.expiry = ExpiryOptions{};
    const Audit audit = run_audit(options_, invocation);

    const std::string page = html_page(report_document(audit, invocation));
    write_side_file(
        {.path = output_.path, .replace = output_.force, .access = audit.reading.access}, page,
        invocation.context());
    invocation.console().note("Wrote " + printable(output_.path.string()) + " (" +
                              readable_size(page.size()) + ") about " +
                              describe_reading(audit.reading));
    return status_after(audit.reading, invocation);
  }

 private:
  OutputChoice output_;
  AuditOptions options_;
};

}  // namespace

std::unique_ptr<Subcommand> make_report_subcommand() {
  return std::make_unique<ReportSubcommand>();
}

}  // namespace rdbkit::tools
