#include "libcore/commands/scan_options.hpp"

#include "libcore/base/glob.hpp"

namespace rdbkit {

bool ScanOptions::matches(std::string_view name) const {
  return !pattern || *pattern == "*" || glob_matches(*pattern, name);
}

std::uint64_t parse_scan_cursor(const CommandContext& c, std::size_t cursor_at) {
  const auto cursor = parse_unsigned(c.arg(cursor_at));
  if (!cursor) fail_command("ERR invalid cursor");
  return *cursor;
}

ScanOptions parse_scan_options(const CommandContext& c, std::size_t cursor_at) {
  ScanOptions options{.cursor = parse_scan_cursor(c, cursor_at)};
  for (std::size_t i = cursor_at + 1; i < c.args.size(); ++i) {
    if (c.is(i, "count")) {
      const std::int64_t count = c.integer(++i);
      if (count < 1) fail_command(errors::syntax);
      options.count = static_cast<std::uint64_t>(count);
    } else if (c.is(i, "match")) {
      options.pattern = c.arg(++i);
    } else if (c.is(i, "type") && c.name() == "scan") {
      options.type = c.arg(++i);
    } else if (c.is(i, "novalues")) {
      if (c.name() != "hscan") fail_command("ERR NOVALUES option can only be used in HSCAN");
      options.no_values = true;
    } else {
      fail_command(errors::syntax);
    }
  }
  return options;
}

void reply_with_scan(ReplyWriter& reply, std::uint64_t cursor,
                     const std::vector<std::string>& items) {
  reply.array(2);
  reply.string(std::to_string(cursor));
  reply.array(items.size());
  for (const std::string& item : items) reply.string(item);
}

}  // namespace rdbkit
