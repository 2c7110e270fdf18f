#include "jobs/convert/cluster_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <span>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/io/input_file.hpp"

// A node's line is: id, address, flags, master, ping, pong, epoch, link state, then its slots.
namespace rdbkit::jobs {
namespace {

constexpr std::size_t node_id_size = 40;
constexpr std::size_t first_slot_column = 8;

std::vector<std::string_view> split_at_any(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> parts;
  for (std::size_t at = text.find_first_not_of(separators); at != std::string_view::npos;) {
    const std::size_t end = text.find_first_of(separators, at);
    parts.push_back(text.substr(at, end - at));
    at = text.find_first_not_of(separators, end);
  }
  return parts;
}

void replace_every(std::string& text, std::string_view from, std::string_view to) {
  std::string result;
  std::size_t done = 0;
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, done)) {
    result.append(text, done, at - done).append(to);
    done = at + from.size();
  }
  text = result.append(text, done);
}

std::string without_colours(std::string_view text) {
  std::string plain;
  for (std::size_t at = text.find("\x1B["); at != std::string_view::npos; at = text.find("\x1B[")) {
    plain.append(text.substr(0, at));
    const std::size_t final_letter = text.find_first_not_of("0123456789;", at + 2);
    text.remove_prefix(final_letter == std::string_view::npos ? text.size() : final_letter + 1);
  }
  return plain.append(text);
}

/// Undoes what editors, terminals and clients do to the text.
std::string plain_node_list(std::string_view given) {
  std::string text = to_lower(without_colours(given));
  for (const std::string_view line_end : {"\\r\\n", "\\n", "\r\n", "\r"}) {
    replace_every(text, line_end, "\n");
  }
  for (const std::string_view space : {"\xC2\xA0", "\xEF\xBB\xBF", "\"", "\x1A"}) {
    replace_every(text, space, " ");
  }
  return text;
}

SlotRange parse_slot_range(std::string_view word) {
  const std::size_t dash = word.find('-');
  const auto first = parse_unsigned(word.substr(0, dash));
  const auto last = dash == std::string_view::npos ? first : parse_unsigned(word.substr(dash + 1));
  if (!first || !last || *first > *last || *last >= cluster_slot_count) {
    throw Error{ErrorKind::usage,
                quote(word) + " is not a slot or a range of slots from 0 to 16383"};
  }
  return {static_cast<std::uint32_t>(*first), static_cast<std::uint32_t>(*last)};
}

/// What a terminal shows around the list: prompts, the command, and redis-cli's warning about -a.
bool is_terminal_chatter(std::span<const std::string_view> words) {
  const bool is_command =
      words.size() >= 2 && words[words.size() - 2] == "cluster" && words.back() == "nodes";
  const bool is_prompt = words.size() == 1 && (words[0].ends_with('>') || words[0].ends_with('$'));
  return is_command || is_prompt || words[0] == "warning:";
}

/// Empty for a line that describes no master in service.
std::optional<ClusterMaster> parse_node_line(std::string_view line) {
  std::vector<std::string_view> words = split_at_any(line, " \t");
  if (words.empty() || words[0] == "vars" || words[0].starts_with('#')) return std::nullopt;
  if (is_terminal_chatter(words)) return std::nullopt;
  if (words[0].starts_with("txt:")) words[0].remove_prefix(4);
  if (words.size() < first_slot_column || words[0].size() != node_id_size ||
      words[0].find_first_not_of("0123456789abcdef") != std::string_view::npos ||
      !words[first_slot_column - 1].ends_with("connected")) {
    throw Error{ErrorKind::usage, quote(line) + " does not describe a node"}.with_advice(
        "give a nodes.conf, or the output of CLUSTER NODES and nothing else");
  }
  const std::vector<std::string_view> flags = split_at_any(words[2], ",");
  const auto has_flag = [&flags](std::string_view flag) {
    return std::find(flags.begin(), flags.end(), flag) != flags.end();
  };
  if (!has_flag("master") && !has_flag("primary")) return std::nullopt;

  ClusterMaster shard{std::string{words[0]},
                      std::string{words[1].substr(0, words[1].find_first_of("@,"))}};
  for (std::size_t i = first_slot_column; i < words.size() && !words[i].starts_with('#'); ++i) {
    if (!words[i].starts_with('[')) shard.slots.push_back(parse_slot_range(words[i]));
  }
  if (shard.slots.empty() && (has_flag("fail") || has_flag("noaddr"))) return std::nullopt;
  return shard;
}

void claim_slots(const ClusterMaster& shard, std::vector<bool>& claimed) {
  for (const SlotRange& range : shard.slots) {
    for (std::uint32_t slot = range.first; slot <= range.last; ++slot) {
      if (claimed[slot]) throw Error{ErrorKind::usage, fmt::format("slot {} has two owners", slot)};
      claimed[slot] = true;
    }
  }
}

}  // namespace

std::vector<ClusterMaster> equal_masters(std::uint32_t count) {
  // redis-cli adds up the shares in single precision, and its rounding errors move the borders.
  const float share = static_cast<float>(cluster_slot_count) / static_cast<float>(count);
  std::vector<ClusterMaster> shards(count);
  float border = 0;
  std::uint32_t first = 0;
  for (ClusterMaster& shard : shards) {
    border += share;
    const std::uint32_t last = &shard == &shards.back()
                                   ? cluster_slot_count - 1
                                   : static_cast<std::uint32_t>(std::lround(border - 1));
    shard.slots.push_back({first, last});
    first = last + 1;
  }
  return shards;
}

std::vector<ClusterMaster> parse_node_list(std::string_view text) {
  const std::string plain = plain_node_list(text);
  std::vector<ClusterMaster> shards;
  std::set<std::string> ids;
  std::vector<bool> claimed(cluster_slot_count);
  for (std::size_t start = 0, number = 1; start < plain.size(); ++number) {
    const std::size_t end = std::min(plain.find('\n', start), plain.size());
    try {
      if (auto shard = parse_node_line(std::string_view{plain}.substr(start, end - start))) {
        if (!ids.insert(shard->node_id).second) {
          throw Error{ErrorKind::usage, "node " + shard->node_id + " is listed twice"};
        }
        claim_slots(*shard, claimed);
        shards.push_back(std::move(*shard));
      }
    } catch (const Error& error) {
      throw Error{error.kind(), fmt::format("line {}: {}", number, error.cause())}.with_advice(
          error.advice_message());
    }
    start = end + 1;
  }
  if (std::find(claimed.begin(), claimed.end(), true) == claimed.end()) {
    throw Error{ErrorKind::usage, "the node list has no master that owns slots"};
  }
  const auto first_slot = [](const ClusterMaster& shard) {
    return shard.slots.empty() ? cluster_slot_count : shard.slots.front().first;
  };
  std::stable_sort(shards.begin(), shards.end(),
                   [&](const ClusterMaster& left, const ClusterMaster& right) {
                     return first_slot(left) < first_slot(right);
                   });
  return shards;
}

std::vector<ClusterMaster> read_node_list(const std::filesystem::path& path,
                                          const std::stop_token& stop) {
  try {
    return parse_node_list(read_text_file(path, {.stop = stop}));
  } catch (Error& error) {
    error.in_file(path.string());
    throw;
  }
}

}  // namespace rdbkit::jobs
