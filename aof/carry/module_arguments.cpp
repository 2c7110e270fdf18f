#include "aof/carry/module_arguments.hpp"

#include <algorithm>
#include <cstddef>
#include <map>
#include <optional>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

/// Whether the option stands among the words before ITEMS, after which any word is an item.
bool has_option(Words options, std::string_view name) {
  for (const std::string_view word : options) {
    if (equals_ignoring_case(word, name)) return true;
    if (equals_ignoring_case(word, "items")) break;
  }
  return false;
}

bool is_in_plain_name(char c) {
  return (to_lower(c) >= 'a' && to_lower(c) <= 'z') || (c >= '0' && c <= '9') || c == '_';
}

}  // namespace

PathDepth depth_of_path(Words words) {
  std::string_view path = words.size() > 2 ? words[2] : "$";
  if (path == "$" || path == ".") return PathDepth::root;
  if (path.find_first_not_of("$. ") == path.npos) return PathDepth::unclear;
  if (path.starts_with('$')) path.remove_prefix(1);
  if (path.starts_with('.')) path.remove_prefix(1);
  const auto name_size =
      static_cast<std::size_t>(std::ranges::find_if_not(path, is_in_plain_name) - path.begin());
  const std::string_view rest = path.substr(name_size);
  const bool goes_on =
      (rest.starts_with('.') || rest.starts_with('[')) && rest.find_first_not_of(". ") != rest.npos;
  return name_size != 0 && goes_on ? PathDepth::deeper : PathDepth::member;
}

bool creates_key(const ModuleCommand& command, Words words) {
  using enum ModuleCommand::IfAbsent;
  switch (command.if_absent) {
    case fails:
    case does_nothing: break;
    case creates:
    case reserves: return true;
    case creates_unless_nocreate: return !has_option(words.subspan(2), "nocreate");
    case creates_at_root:
      return depth_of_path(words) == PathDepth::root &&
             (command.takes_triples() || !has_option(words.subspan(4), "xx"));
  }
  return false;
}

bool replaces_document(Words words) {
  return words.size() == 4 && depth_of_path(words) == PathDepth::root;
}

std::vector<std::uint64_t> sample_times(const ModuleCommand& command, Words words) {
  std::vector<std::string_view> spelled;
  if (command.takes_triples()) {
    for (std::size_t at = 2; at < words.size(); at += 3) spelled.push_back(words[at]);
  } else if (command.name == "TS.ADD") {
    spelled.push_back(words[2]);
  } else if (words.size() > 4 && equals_ignoring_case(words[3], "timestamp")) {
    spelled.push_back(words[4]);
  }
  std::vector<std::uint64_t> times;
  for (const std::string_view word : spelled) {
    const std::optional<std::uint64_t> time = parse_unsigned(word);
    if (!time) return {};
    times.push_back(*time);
  }
  return times;
}

std::vector<std::vector<std::string_view>> split_by_key(const ModuleCommand& command, Words words) {
  // A rule can make one series' sample change another series, so samples keep their order.
  const bool keeps_order = command.effect == ModuleCommand::Effect::changes_samples;
  std::vector<std::vector<std::string_view>> calls;
  std::map<std::string_view, std::size_t> call_of_key;
  for (std::size_t at = 1; at + 3 <= words.size(); at += 3) {
    if (keeps_order && !call_of_key.contains(words[at])) call_of_key.clear();
    const auto [found, is_new] = call_of_key.try_emplace(words[at], calls.size());
    if (is_new) calls.push_back({words[0]});
    const Words triple = words.subspan(at, 3);
    calls[found->second].insert(calls[found->second].end(), triple.begin(), triple.end());
  }
  return calls;
}

// VADD key [REDUCE dimension] (FP32 bytes | VALUES count value...) element [option]...
std::vector<std::string_view> without_cas(Words words) {
  const auto is = [words](std::size_t at, std::string_view name) {
    return at < words.size() && equals_ignoring_case(words[at], name);
  };
  std::vector<std::string_view> kept{words.begin(), words.end()};
  std::size_t at = is(2, "reduce") ? 4 : 2;
  if (is(at, "values") && at + 1 < words.size()) {
    at += std::min<std::size_t>(parse_unsigned(words[at + 1]).value_or(0), words.size());
  }
  kept.resize(std::min(at + 3, words.size()));
  for (at += 3; at < words.size(); ++at) {
    if (is(at, "cas")) continue;
    kept.push_back(words[at]);
    if (is(at, "setattr") && at + 1 < words.size()) kept.push_back(words[++at]);
  }
  return kept;
}

}  // namespace rdbkit::aof
