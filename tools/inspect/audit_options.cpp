#include "tools/inspect/audit_options.hpp"

#include "tools/cli/quantities.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

std::size_t parse_pattern_depth(std::string_view text) {
  const std::uint64_t depth = parse_count(text);
  if (depth >= 1 && depth <= PatternOptions::deepest) return depth;
  throw Error(ErrorKind::usage, "it must be from 1 to " + std::to_string(PatternOptions::deepest));
}

}  // namespace

void declare_big_key_options(Command& command, BigKeyRule& rule) {
  command.value("--effort-above", "N", rule.effort_above, parse_count,
                "A key is big if its free effort, as saved or after loading, is above this. "
                "Default: 64, above which servers can free it in the background.");
  command.value("--size-above", "SIZE", rule.size_above, parse_size,
                "A key is also big if its memory is above this. Default: 1MiB.");
}

void declare_pattern_options(Command& command, PatternOptions& patterns) {
  const auto add_separator = [&patterns, is_first = true](const std::string& text) mutable {
    if (text.empty() || text.find('*') != std::string::npos) {
      throw Error(ErrorKind::usage, "it can neither be empty nor hold a *");
    }
    if (std::exchange(is_first, false)) patterns.separators.clear();
    patterns.separators.push_back(text);
  };
  command
      .option("--separator", "TEXT",
              "What divides keys into segments. Repeatable. Default: a colon.", add_separator)
      .repeatable();
  command.value("--depth", "N", patterns.depth, parse_pattern_depth,
                "Keep this many segments of each key. Default: 8.");
}

Audit run_audit(AuditOptions options, Invocation& invocation) {
  options.key_format = invocation.shared().key_format;
  Audit result = audit(invocation.shared().sources,
                       with_shared_options(std::move(options), invocation), invocation.context());
  invocation.console().end_progress();
  return result;
}

}  // namespace rdbkit::tools
