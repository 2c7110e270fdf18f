#include "jobs/follow/follow_state.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <optional>

#include "libcore/base/hash.hpp"
#include "libcore/base/key_text.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::string_view state_magic = "rdbkit-follow-state ";
constexpr std::uint64_t state_version = 1;
constexpr std::string_view checksum_label = "checksum ";

/// The words of one line.
class StateLine {
 public:
  explicit StateLine(std::string_view text) : rest_(text) {}

  std::string_view word() { return take_until(rest_, ' '); }
  std::uint64_t number(std::uint64_t most = UINT64_MAX) {
    const auto number = parse_unsigned(word());
    if (!number || *number > most) throw Error{ErrorKind::damaged, "a number is expected here"};
    return *number;
  }
  std::uint32_t small_number(std::uint32_t most = UINT32_MAX) {
    return static_cast<std::uint32_t>(number(most));
  }
  bool flag() { return number(1) == 1; }
  std::string bytes() {
    const auto bytes = key_from_text(word(), KeyFormat::hex);
    if (!bytes) throw Error{ErrorKind::damaged, "hexadecimal digits are expected here"};
    return *bytes;
  }

 private:
  std::string_view rest_;
};

bool read_shard_line(std::string_view name, StateLine& line, ShardPosition& shard) {
  if (name == "slots") {
    const std::uint32_t first = line.small_number(cluster_slot_count - 1);
    shard.slots.push_back({first, line.small_number(cluster_slot_count - 1)});
  } else if (name == "stale") {
    const auto need = static_cast<Need>(line.number(static_cast<std::uint64_t>(Need::always)));
    const std::uint32_t db = line.small_number();
    shard.stale.mark(db, line.bytes(), need);
  } else {
    return false;
  }
  return true;
}

void read_state_line(StateLine line, FollowState& state) {
  const std::string_view name = line.word();
  if (name == "request") {
    state.request = line.number();
  } else if (name == "source") {
    state.source = line.bytes();
  } else if (name == "target") {
    state.target = line.bytes();
  } else if (name == "target-run") {
    state.target_runs.insert(line.bytes());
  } else if (name == "connection") {
    state.connection_name = line.bytes();
  } else if (name == "copy") {
    state.has_begun = line.flag();
    state.has_copy = line.flag();
    state.target_had_keys = line.flag();
    state.has_deleted_extra = line.flag();
  } else if (name == "own-key") {
    state.own_keys.insert(line.number());
  } else if (name == "database") {
    state.databases.insert(line.small_number());
  } else if (name == "deadlines") {
    state.earliest_deadline = static_cast<UnixMs>(line.number(INT64_MAX));
    state.has_field_deadlines = line.flag();
  } else if (name == "series") {
    state.series_with_rules.insert(line.number());
  } else if (name == "library") {
    state.libraries.insert(line.bytes());
  } else if (name == "stream") {
    const std::uint32_t db = line.small_number();
    state.remember_stream(db, line.bytes());
  } else if (name == "shard") {
    state.shards.push_back({.history = line.bytes(),
                            .confirmed = line.number(),
                            .sent_until = line.number(),
                            .db = line.small_number()});
  } else if (state.shards.empty() || !read_shard_line(name, line, state.shards.back())) {
    throw Error{ErrorKind::damaged, "this line is not expected: " + quote(name)};
  }
}

}  // namespace

std::uint64_t own_key_hash(std::uint32_t db, std::string_view name) {
  constexpr std::uint64_t odd_spreader = 0x9E37'79B9'7F4A'7C15;
  return hash_bytes(name, 0) ^ (db * odd_spreader);
}

std::string state_as_text(const FollowState& state) {
  std::string text;
  const auto out = std::back_inserter(text);
  fmt::format_to(out, "{}{}\nrequest {}\nsource {}\ntarget {}\n", state_magic, state_version,
                 state.request, to_hex(state.source), to_hex(state.target));
  for (const std::string& run : state.target_runs)
    fmt::format_to(out, "target-run {}\n", to_hex(run));
  fmt::format_to(out, "connection {}\n", to_hex(state.connection_name));
  fmt::format_to(out, "copy {:d} {:d} {:d} {:d}\n", state.has_begun, state.has_copy,
                 state.target_had_keys, state.has_deleted_extra);
  for (const std::uint64_t hash : state.own_keys) fmt::format_to(out, "own-key {}\n", hash);
  for (const std::uint32_t db : state.databases) fmt::format_to(out, "database {}\n", db);
  fmt::format_to(out, "deadlines {} {:d}\n", std::max<UnixMs>(state.earliest_deadline, 0),
                 state.has_field_deadlines);
  for (const std::uint64_t hash : state.series_with_rules) fmt::format_to(out, "series {}\n", hash);
  for (const std::string& name : state.libraries) fmt::format_to(out, "library {}\n", to_hex(name));
  for (const KeyId& key : state.streams)
    fmt::format_to(out, "stream {} {}\n", key.db(), to_hex(key.name()));
  for (const ShardPosition& shard : state.shards) {
    fmt::format_to(out, "shard {} {} {} {}\n", to_hex(shard.history), shard.confirmed,
                   shard.sent_until, shard.db);
    for (const SlotRange& range : shard.slots)
      fmt::format_to(out, "slots {} {}\n", range.first, range.last);
    for (const auto& [key, entry] : shard.stale.table()) {
      fmt::format_to(out, "stale {} {} {}\n", static_cast<unsigned>(entry.need), key.db(),
                     to_hex(key.name()));
    }
  }
  return text + fmt::format("{}{}\n", checksum_label, hash_bytes(text, 0));
}

FollowState parse_state(std::string_view text) {
  if (!text.starts_with(state_magic)) {
    throw Error{ErrorKind::usage, "it exists, and is no state file"}.with_advice("name a new file");
  }
  std::string_view rest = text.substr(state_magic.size());
  if (parse_unsigned(take_until(rest, '\n')) > state_version) {
    throw Error{ErrorKind::unsupported, "a later release of rdbkit wrote this state file"};
  }
  const std::size_t end = std::min(text.rfind(checksum_label), text.size());
  if (text.substr(end) !=
      fmt::format("{}{}\n", checksum_label, hash_bytes(text.substr(0, end), 0))) {
    throw Error{ErrorKind::damaged, "the state file is cut short or changed: its checksum is wrong"}
        .at_offset(end);
  }
  FollowState state;
  for (std::size_t offset = 0; (offset = text.size() - rest.size()) < end;) {
    try {
      read_state_line(StateLine{take_until(rest, '\n')}, state);
    } catch (Error& error) {
      error.at_offset(offset);
      throw;
    }
  }
  return state;
}

}  // namespace rdbkit::jobs
