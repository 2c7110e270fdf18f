#include "tools/convert/edit_options.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "libcore/base/limits.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/quantities.hpp"

namespace rdbkit::tools {
namespace {

std::vector<std::string> loss_kind_words() {
  std::vector<std::string> words;
  words.reserve(all_loss_kinds.size());
  for (const LossKind kind : all_loss_kinds) words.emplace_back(name_of(kind));
  return words;
}

void allow_losses(std::string_view list, std::vector<LossKind>& allowed) {
  if (list.empty() || equals_ignoring_case(list, "all")) {
    allowed.assign(all_loss_kinds.begin(), all_loss_kinds.end());
    return;
  }
  for (std::size_t start = 0; start <= list.size();) {
    const std::size_t end = std::min(list.find_first_of(", ", start), list.size());
    if (end != start) {
      const std::size_t index = find_word(list.substr(start, end - start), loss_kind_words());
      allowed.push_back(all_loss_kinds.at(index));
    }
    start = end + 1;
  }
}

void add_db_mapping(std::string_view text, std::map<std::uint32_t, std::uint32_t>& map) {
  const std::size_t colon = text.find(':');
  const auto from = parse_unsigned(text.substr(0, colon));
  const auto to = parse_unsigned(colon == std::string_view::npos ? "" : text.substr(colon + 1));
  if (!from || !to || std::max(*from, *to) >= limits::databases) {
    throw Error{ErrorKind::usage, quote(text) + " is not two database numbers, such as 3:0"};
  }
  if (!map.emplace(static_cast<std::uint32_t>(*from), static_cast<std::uint32_t>(*to)).second) {
    throw Error{ErrorKind::usage, fmt::format("database {} is mapped twice", *from)};
  }
}

void declare_ttl_options(Command& command, TtlEdits& ttl) {
  command.section("Deadlines of keys and hash fields, edited before anything expires");
  command
      .option("--ttl-shift", "DURATION|auto",
              "Move every deadline, such as by 30d or -1h. With auto, each key gets the time that "
              "it had left when it was saved.",
              [&ttl](const std::string& text) {
                ttl.shift_by_age = equals_ignoring_case(text, "auto");
                ttl.shift_ms = ttl.shift_by_age ? 0 : parse_signed_duration_ms(text);
              })
      .suggest({"auto"});
  command.flag("--ttl-strip", ttl.strip, "Remove every deadline.");
  command.value("--ttl-jitter", "DURATION", ttl.jitter_ms, parse_duration_ms,
                "Put each deadline off by a random time up to this, so that keys do not all "
                "expire at once.");
}

}  // namespace

void declare_edit_options(Command& command, Edits& edits) {
  declare_ttl_options(command, edits.ttl);

  std::vector<std::string> offered_losses = loss_kind_words();
  offered_losses.emplace_back("all");
  command.section("What the target cannot take");
  command
      .optional_value(
          "--lossy", "KIND,...",
          "Drop what the target cannot hold, and list each loss. The kinds, all by "
          "default, are field-ttls, functions, arrays, stream-details, vector-sets, "
          "key-metadata, modules, member-ttls, cron-jobs, foreign-types and key-flags.",
          [&edits](const std::string& list) { allow_losses(list, edits.allowed_losses); })
      .repeatable()
      .suggest(offered_losses);
  command
      .option("--drop-module", "NAME|all",
              "Leave out the keys and aux records of a module type, such as ReJSON-RL.",
              [&edits](const std::string& name) { edits.dropped_modules.push_back(name); })
      .repeatable()
      .suggest({"all"});
}

void declare_db_map_option(Command& command, Edits& edits) {
  command
      .option("--map-db", "FROM:TO", "Move the keys of one database into another.",
              [&edits](const std::string& text) { add_db_mapping(text, edits.db_map); })
      .repeatable();
}

void declare_evict_option(Command& command, bool& evict) {
  command.flag("--evict", evict,
               "Evict by maxmemory-policy until the data fits maxmemory on the target. "
               "--set maxmemory=SIZE implies it.");
}

bool sets_memory_limit(const SharedOptions& shared) {
  // Config has checked that it is a size, and "0" or "0mb" means no limit.
  return shared.set_directly.get("maxmemory").value_or("").find_first_of("123456789") !=
         std::string::npos;
}

bool implies_eviction(Invocation& invocation) {
  if (!sets_memory_limit(invocation.shared())) return false;
  if (invocation.shared().target.role != Role::replica) return true;
  invocation.console().warn("a replica evicts nothing, so maxmemory has no effect");
  return false;
}

}  // namespace rdbkit::tools
