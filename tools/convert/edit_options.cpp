#include "tools/convert/edit_options.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "libcore/base/limits.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/exit_status.hpp"
#include "tools/cli/output_choice.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/cli/session.hpp"

namespace rdbkit::tools {
namespace {

std::vector<std::string> loss_kind_words() {
  std::vector<std::string> words;
  words.reserve(rdb::all_loss_kinds.size());
  for (const rdb::LossKind kind : rdb::all_loss_kinds) words.emplace_back(name_of(kind));
  return words;
}

void allow_losses(std::string_view list, std::vector<rdb::LossKind>& allowed) {
  if (list.empty() || equals_ignoring_case(list, "all")) {
    allowed.assign(rdb::all_loss_kinds.begin(), rdb::all_loss_kinds.end());
    return;
  }
  for (std::size_t start = 0; start <= list.size();) {
    const std::size_t end = std::min(list.find_first_of(", ", start), list.size());
    if (end != start) {
      const std::size_t index = find_word(list.substr(start, end - start), loss_kind_words());
      allowed.push_back(rdb::all_loss_kinds.at(index));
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

void declare_ttl_options(Command& command, rdb::TtlEdits& ttl) {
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

bool sets_memory_limit(const Config& config) {
  return resolve_settings(config, newest_redis()).maxmemory != 0;
}

bool should_evict(const EditOptions& options, Session& session) {
  const SharedOptions& shared = session.options();
  if (!options.conversion.evict) {
    if (!sets_memory_limit(shared.set_directly)) return false;
    if (options.offers_eviction && shared.role == Role::master) return true;
    session.console().warn(
        options.offers_eviction
            ? "a replica evicts nothing, so maxmemory has no effect"
            : "--set maxmemory has no effect here: rdb-convert makes a dump that fits it");
    return false;
  }
  if (shared.role != Role::master) {
    throw Error{ErrorKind::usage, "--evict needs --role master: a replica evicts nothing"};
  }
  if (!sets_memory_limit(shared.config)) {
    throw Error{ErrorKind::usage, "--evict needs a limit"}.with_advice(
        "add --set maxmemory=SIZE, or a --config that has one");
  }
  return true;
}

}  // namespace

void declare_edit_options(Command& command, EditOptions& options) {
  rdb::Conversion& conversion = options.conversion;
  declare_ttl_options(command, conversion.ttl);

  command.section("What the target cannot take");
  command
      .optional_value(
          "--lossy", "KIND,...",
          "Drop what the target cannot hold, and list each loss. The kinds, all by "
          "default, are field-ttls, functions, arrays, stream-details, vector-sets and "
          "key-metadata.",
          [&conversion](const std::string& list) { allow_losses(list, conversion.allowed_losses); })
      .repeatable()
      .suggest(loss_kind_words());
  command
      .option(
          "--drop-module", "NAME|all",
          "Leave out the keys and aux records of a module type, such as ReJSON-RL.",
          [&conversion](const std::string& name) { conversion.dropped_modules.push_back(name); })
      .repeatable()
      .suggest({"all"});

  command.section("The account");
  command.text("--stats", "FILE", options.stats_file, "Also write the closing account as JSON.");
}

void declare_db_map_option(Command& command, EditOptions& options) {
  command
      .option(
          "--map-db", "FROM:TO", "Move the keys of one database into another.",
          [&options](const std::string& text) { add_db_mapping(text, options.conversion.db_map); })
      .repeatable();
}

void declare_evict_option(Command& command, EditOptions& options) {
  options.offers_eviction = true;
  command.flag("--evict", options.conversion.evict,
               "Evict by maxmemory-policy until the data fits maxmemory on the target. "
               "--set maxmemory=SIZE implies it.");
}

void check_stats_file(const EditOptions& options, const std::filesystem::path& output) {
  if (options.stats_file.empty()) return;
  if ((is_standard_output(options.stats_file) && is_standard_output(output)) ||
      will_lie_within(options.stats_file, output)) {
    throw Error{ErrorKind::usage, "--stats needs a path apart from the output"};
  }
  check_output({options.stats_file, true}, {});
}

rdb::Conversion make_conversion(const EditOptions& options, Session& session) {
  const rdb::TtlEdits& ttl = options.conversion.ttl;
  if (ttl.strip && (ttl.shift_ms != 0 || ttl.shift_by_age || ttl.jitter_ms != 0)) {
    throw Error{ErrorKind::usage,
                "--ttl-strip leaves nothing for --ttl-shift or --ttl-jitter to do"};
  }
  const SharedOptions& shared = session.options();
  rdb::Conversion conversion = options.conversion;
  conversion.selection = shared.selection;
  conversion.role = shared.role;
  conversion.now = session.now();
  conversion.target = shared.target;
  conversion.evict = should_evict(options, session);
  conversion.config = shared.config;
  conversion.seed = shared.seed;
  conversion.diagnostics = session.console().diagnostics();
  if (shared.needs_all_slots) {
    conversion.on_doubtful_shards = [] {
      throw StoppedByFinding{"stopped by --all-slots: a shard seems to be missing or repeated"};
    };
  }
  conversion.on_loss = [&console = session.console()](const rdb::Loss& loss) {
    console.warn(fmt::format("lost ({}): {}", name_of(loss.kind), loss.describe()));
  };
  return conversion;
}

}  // namespace rdbkit::tools
