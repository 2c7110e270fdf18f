// The commands that delete, acknowledge and release entries by their ids, and XSETID.

#include <array>
#include <string>

#include "libcore/commands/families.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/commands/stream_support.hpp"

namespace rdbkit::streams {
namespace {

/// What XDELEX and XACKDEL answer for each id.
enum class Deletion { not_found = -1, done = 1, still_referenced = 2 };

struct DeleteOptions {
  ReferencePolicy policy = ReferencePolicy::keep;
  Arguments ids;
};

/// Reads "IDS count id..." at `at`, and leaves `at` on its last word.
Arguments counted_ids_from(const CommandContext& c, std::size_t& at, std::string_view bad_count,
                           std::string_view too_few) {
  const std::int64_t count = c.integer(++at, bad_count);
  if (count < 1) fail_command(bad_count);
  const auto size = static_cast<std::size_t>(count);
  if (size > c.args.size() - at - 1) fail_command(too_few);
  at += size;
  return c.args.subspan(at + 1 - size, size);
}

DeleteOptions parse_delete_options(const CommandContext& c, std::size_t first) {
  DeleteOptions options;
  bool has_policy = false;
  for (std::size_t at = first; at < c.args.size(); ++at) {
    if (const auto policy = parse_reference_policy(c.args[at]); policy && !has_policy) {
      options.policy = *policy;
      has_policy = true;
    } else if (c.is(at, "IDS") && at + 1 < c.args.size()) {
      options.ids =
          counted_ids_from(c, at, "ERR Number of IDs must be a positive integer",
                           "ERR The `numids` parameter must match the number of arguments");
    } else {
      fail_command(errors::syntax);
    }
  }
  if (options.ids.empty()) fail_command("ERR IDS option is required");
  return options;
}

Deletion delete_entry(CommandContext& c, StreamValue& stream, StreamId id, ReferencePolicy policy) {
  if (policy == ReferencePolicy::only_acked && stream.is_referenced(id)) {
    return Deletion::still_referenced;
  }
  const bool dropped = policy == ReferencePolicy::drop && stream.drop_references(id);
  if (stream.erase(id)) {
    c.changed(c.args[1]);
    return Deletion::done;
  }
  if (dropped) c.add_changes();
  return Deletion::not_found;
}

void xdel(CommandContext& c) {
  std::uint64_t deleted = 0;
  if (auto* stream = c.write<StreamValue>(c.args[1])) {
    check_ids(c.args.subspan(2));
    for (const std::string_view id : c.args.subspan(2)) {
      if (stream->erase(id_from(id))) ++deleted;
    }
  }
  if (deleted > 0) c.changed(c.args[1], deleted);
  c.reply.integer(deleted);
}

void xdelex(CommandContext& c) {
  auto* stream = c.write<StreamValue>(c.args[1]);
  const DeleteOptions options = parse_delete_options(c, 2);
  if (stream != nullptr) check_ids(options.ids);
  c.reply.array(options.ids.size());
  for (const std::string_view id : options.ids) {
    const Deletion outcome = stream != nullptr
                                 ? delete_entry(c, *stream, id_from(id), options.policy)
                                 : Deletion::not_found;
    c.reply.integer(static_cast<int>(outcome));
  }
}

void xack(CommandContext& c) {
  std::uint64_t acknowledged = 0;
  if (const auto open = find_group(c, c.args[1], c.args[2])) {
    check_ids(c.args.subspan(3));
    for (const std::string_view id : c.args.subspan(3)) {
      if (open->group.acknowledge(id_from(id))) ++acknowledged;
    }
  }
  c.add_changes(acknowledged);
  c.reply.integer(acknowledged);
}

void xackdel(CommandContext& c) {
  const auto open = find_group(c, c.args[1], c.args[2]);
  const DeleteOptions options = parse_delete_options(c, 3);
  if (open) check_ids(options.ids);
  c.reply.array(options.ids.size());
  for (const std::string_view id : options.ids) {
    Deletion outcome = Deletion::not_found;
    if (open && open->group.acknowledge(id_from(id))) {
      c.add_changes();
      outcome = delete_entry(c, open->stream, id_from(id), options.policy);
      if (outcome == Deletion::not_found) outcome = Deletion::done;
    }
    c.reply.integer(static_cast<int>(outcome));
  }
}

struct ReleaseOptions {
  /// SILENT takes back the last delivery; FATAL and RETRYCOUNT set the count.
  bool is_silent = false;
  std::optional<std::uint64_t> count;
  bool forces = false;
  Arguments ids;
};

ReleaseOptions parse_release_options(const CommandContext& c) {
  ReleaseOptions options;
  options.is_silent = c.is(3, "SILENT");
  if (c.is(3, "FATAL")) {
    options.count = INT64_MAX;
  } else if (!options.is_silent && !c.is(3, "FAIL")) {
    fail_command("ERR mode must be SILENT, FAIL, or FATAL");
  }
  for (std::size_t at = 4; at < c.args.size(); ++at) {
    const bool has_value = at + 1 < c.args.size();
    if (c.is(at, "IDS") && has_value) {
      options.ids = counted_ids_from(c, at, "ERR numids must be a positive integer",
                                     "ERR number of IDs doesn't match numids");
    } else if (c.is(at, "RETRYCOUNT") && has_value) {
      const std::int64_t count = c.integer(++at);
      if (count < 0) fail_command("ERR Invalid RETRYCOUNT value, must be >= 0");
      options.count = count;
    } else if (c.is(at, "FORCE")) {
      options.forces = true;
    } else {
      fail_command("ERR Unrecognized XNACK option '" + std::string{c.args[at]} + "'");
    }
  }
  if (options.ids.empty()) fail_command("ERR syntax error, expected IDS keyword");
  check_ids(options.ids);
  return options;
}

void xnack(CommandContext& c) {
  const OpenGroup open = require_group(c, c.args[1], c.args[2]);
  const ReleaseOptions options = parse_release_options(c);
  std::uint64_t released = 0;
  for (const std::string_view word : options.ids) {
    const StreamId id = id_from(word);
    const auto pending = open.group.find_pending(id);
    if (!pending && !(options.forces && open.stream.entries().contains(id))) continue;
    std::uint64_t count = pending ? pending->count : 0;
    if (options.is_silent && count > 0) --count;
    open.group.store({.id = id, .time = 0, .count = options.count.value_or(count)});
    ++released;
  }
  c.add_changes(released);
  c.reply.integer(released);
}

struct Counters {
  StreamId last_id;
  std::optional<std::uint64_t> entries_added;
  /// 0-0 leaves it as it is.
  StreamId max_deleted_id;
};

Counters parse_counters(const CommandContext& c) {
  Counters counters{id_from(c.args[2]), {}, {}};
  for (std::size_t at = 3; at < c.args.size(); at += 2) {
    if (c.is(at, "ENTRIESADDED")) {
      const std::int64_t added = c.integer(at + 1);
      if (added < 0) fail_command("ERR entries_added must be positive");
      counters.entries_added = added;
    } else if (c.is(at, "MAXDELETEDID")) {
      counters.max_deleted_id = id_from(c.arg(at + 1));
      if (counters.last_id < counters.max_deleted_id) {
        fail_command(
            "ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id");
      }
    } else {
      fail_command(errors::syntax);
    }
  }
  return counters;
}

void xsetid(CommandContext& c) {
  const Counters counters = parse_counters(c);
  auto* stream = c.write<StreamValue>(c.args[1]);
  if (stream == nullptr) fail_command(errors::no_such_key);
  const StreamHistory& history = stream->history();
  if (counters.last_id < history.max_deleted_id) {
    c.session().meet(disputed::id_below_deleted);
    if (rules_of(c.server()).guards_deleted_ids) {
      fail_command("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id");
    }
  }
  if (counters.last_id < stream->entries().last_id()) {
    fail_command("ERR The ID specified in XSETID is smaller than the target stream top item");
  }
  if (counters.entries_added && *counters.entries_added < stream->size()) {
    fail_command(
        "ERR The entries_added specified in XSETID is smaller than the target stream length");
  }
  stream->set_counters(
      counters.last_id, counters.entries_added.value_or(history.entries_added),
      counters.max_deleted_id == StreamId{} ? history.max_deleted_id : counters.max_deleted_id);
  c.add_changes();
  c.reply.ok();
}

using namespace command_flag;

constexpr std::array edit_family{
    implement("xdel", writes, xdel),   implement("xdelex", writes, xdelex),
    implement("xack", writes, xack),   implement("xackdel", writes, xackdel),
    implement("xnack", writes, xnack), implement("xsetid", grows, xsetid),
};

}  // namespace
}  // namespace rdbkit::streams

rdbkit::CommandFamily rdbkit::stream_edit_commands() { return streams::edit_family; }
