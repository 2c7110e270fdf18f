// Parts of strings.

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "libcore/commands/families.hpp"
#include "libcore/commands/key_slot.hpp"

namespace rdbkit {
namespace substring_family {
namespace {

void length(CommandContext& c) { c.reply.integer(c.read_string(c.args[1]).value_or("").size()); }

void append(CommandContext& c) {
  const std::string_view tail = c.args[2];
  if (auto* string = c.write<StringValue>(c.args[1])) {
    c.check_string_length(string->size() + tail.size());
    string->append(tail);
    c.reply.integer(string->size());
  } else {
    c.put_string(c.args[1], tail);
    c.reply.integer(tail.size());
  }
  c.changed(c.args[1]);
}

void setrange(CommandContext& c) {
  const std::int64_t offset = c.integer(2);
  if (offset < 0) fail_command("ERR offset is out of range");
  const std::string_view patch = c.args[3];
  const std::size_t old_size = KeySlot::to_write(c, c.args[1]).text().value_or("").size();
  if (patch.empty()) return c.reply.integer(old_size);

  const std::size_t end = static_cast<std::size_t>(offset) + patch.size();
  c.check_string_length(end);
  auto& string = c.write_or_create<StringValue>(c.args[1]);
  string.resize(std::max(old_size, end));
  std::copy(patch.begin(), patch.end(), string.data() + offset);
  c.changed(c.args[1]);
  c.reply.integer(string.size());
}

void getrange(CommandContext& c) {
  const std::int64_t start = c.integer(2);
  const std::int64_t end = c.integer(3);
  const std::string_view text = c.read_string(c.args[1]).value_or("");
  const auto position = [&](std::int64_t index) {
    return static_cast<std::size_t>(index < 0 ? std::max<std::int64_t>(index + std::ssize(text), 0)
                                              : index);
  };
  const std::size_t first = position(start);
  const std::size_t last = position(end);
  const bool is_empty = (start < 0 && end < start) || first > last || first >= text.size();
  c.reply.string(is_empty ? "" : text.substr(first, last - first + 1));
}

/// A run of bytes that a longest common subsequence takes from both strings without a gap.
struct CommonRun {
  std::size_t in_first;
  std::size_t in_second;
  std::size_t length;
};

/// From the end of the strings to their start.
std::vector<CommonRun> common_runs(std::string_view first, std::string_view second) {
  const std::size_t width = second.size() + 1;
  std::vector<std::uint32_t> lengths((first.size() + 1) * width);
  const auto longest = [&](std::size_t i, std::size_t j) -> std::uint32_t& {
    return lengths[i * width + j];
  };
  for (std::size_t i = 1; i <= first.size(); ++i) {
    for (std::size_t j = 1; j <= second.size(); ++j) {
      longest(i, j) = first[i - 1] == second[j - 1]
                          ? longest(i - 1, j - 1) + 1
                          : std::max(longest(i - 1, j), longest(i, j - 1));
    }
  }

  std::vector<CommonRun> runs;
  for (std::size_t i = first.size(), j = second.size(); i > 0 && j > 0;) {
    if (first[i - 1] != second[j - 1]) {
      --(longest(i - 1, j) > longest(i, j - 1) ? i : j);
      continue;
    }
    if (runs.empty() || runs.back().in_first != i || runs.back().in_second != j) runs.push_back({});
    runs.back() = {--i, --j, runs.back().length + 1};
  }
  return runs;
}

struct LcsOptions {
  bool wants_length = false;
  bool wants_runs = false;
  bool wants_run_lengths = false;
  std::int64_t shortest_run = 0;
};

LcsOptions parse_lcs(const CommandContext& c) {
  LcsOptions options;
  for (std::size_t i = 3; i < c.args.size(); ++i) {
    if (c.is(i, "len")) {
      options.wants_length = true;
    } else if (c.is(i, "idx")) {
      options.wants_runs = true;
    } else if (c.is(i, "withmatchlen")) {
      options.wants_run_lengths = true;
    } else if (c.is(i, "minmatchlen")) {
      options.shortest_run = c.integer(++i);
    } else {
      fail_command(errors::syntax);
    }
  }
  if (options.wants_length && options.wants_runs) {
    fail_command("ERR If you want both the length and indexes, please just use IDX.");
  }
  return options;
}

void reply_with_runs(ReplyWriter& reply, const std::vector<CommonRun>& runs,
                     const LcsOptions& options) {
  reply.begin_array();
  for (const CommonRun& run : runs) {
    if (static_cast<std::int64_t>(run.length) < options.shortest_run) continue;
    reply.array(options.wants_run_lengths ? 3 : 2);
    for (const std::size_t start : {run.in_first, run.in_second}) {
      reply.array(2);
      reply.integer(start);
      reply.integer(start + run.length - 1);
    }
    if (options.wants_run_lengths) reply.integer(run.length);
  }
  reply.end_array();
}

std::string_view lcs_input(CommandContext& c, std::string_view name) {
  const Entry* entry = c.read_entry(name);
  if (entry == nullptr) return {};
  if (entry->type() != ValueType::string) {
    fail_command("ERR The specified keys must contain string values");
  }
  return entry->text();
}

void lcs(CommandContext& c) {
  const std::string_view first = lcs_input(c, c.args[1]);
  const std::string_view second = lcs_input(c, c.args[2]);
  const LcsOptions options = parse_lcs(c);
  if (first.size() + 1 > c.settings().proto_max_bulk_len / 4 / (second.size() + 1)) {
    fail_command("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
  }
  if (!c.reply.wanted()) return;

  const std::vector<CommonRun> runs = common_runs(first, second);
  std::string common;
  for (auto run = runs.rbegin(); run != runs.rend(); ++run) {
    common += first.substr(run->in_first, run->length);
  }
  if (options.wants_length) return c.reply.integer(common.size());
  if (!options.wants_runs) return c.reply.string(common);
  c.reply.array(4);
  c.reply.string("matches");
  reply_with_runs(c.reply, runs, options);
  c.reply.string("len");
  c.reply.integer(common.size());
}

using namespace command_flag;

constexpr std::array table{
    implement("strlen", read_only, length),   implement("append", grows, append),
    implement("setrange", grows, setrange),   implement("getrange", read_only, getrange),
    implement("substr", read_only, getrange), implement("lcs", read_only, lcs),
};

}  // namespace
}  // namespace substring_family

CommandFamily substring_commands() { return substring_family::table; }

}  // namespace rdbkit
