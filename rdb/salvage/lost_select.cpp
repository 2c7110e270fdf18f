#include "rdb/salvage/lost_select.hpp"

#include <optional>

namespace rdbkit::rdb {
namespace {

/// A type byte, and a length each for the name and the value.
constexpr std::size_t smallest_key_record = 3;

/// The database that is being read.
struct OpenDatabase {
  std::uint32_t db = 0;
  bool is_guess = false;
  std::optional<std::uint64_t> hinted_keys;
  std::uint64_t keys_seen = 0;
  /// The most keys that its gaps so far can have held.
  std::uint64_t keys_hidden = 0;
};

/// What a range of sound records says about databases.
struct RangeFacts {
  std::uint64_t keys_before_selection = 0;
  std::optional<std::uint32_t> first_selected;
  /// The state at its end, if it selects a database.
  OpenDatabase last;
};

RangeFacts examine_range(const MappedBytes& dump, DumpSyntax syntax, ByteRange range) {
  RangeFacts found;
  RecordProbe probe{dump.view(), syntax, range.begin};
  for (std::size_t at = range.begin; at < range.end;) {
    const ProbedRecord record = probe.next();
    at = record.end;
    dump.reached(at);
    if (record.kind == RecordKind::select_db) {
      if (!found.first_selected) found.first_selected = record.db;
      found.last = {record.db};
    }
    if (record.hinted_keys) found.last.hinted_keys = record.hinted_keys;
    if (record.look) ++(found.first_selected ? found.last.keys_seen : found.keys_before_selection);
  }
  return found;
}

/// What lies between a gap and the next selection that has survived.
struct Outlook {
  std::uint64_t keys = 0;
  std::optional<std::uint32_t> next_db;
};

OpenDatabase database_after_gap(OpenDatabase open, const Outlook& ahead) {
  const auto is_next_selected = [&ahead](std::uint32_t db) { return ahead.next_db == db; };
  if (!open.is_guess && is_next_selected(open.db + 1)) return open;
  if (open.hinted_keys && open.keys_seen + ahead.keys > *open.hinted_keys) {
    return {open.db + 1, open.is_guess || !is_next_selected(open.db + 2)};
  }
  open.is_guess |= !open.hinted_keys || open.keys_seen + open.keys_hidden >= *open.hinted_keys;
  return open;
}

}  // namespace

std::vector<DatabaseAfterGap> infer_databases(const MappedBytes& dump, DumpSyntax syntax,
                                              const DamageMap& damage) {
  const std::vector<ByteRange>& ranges = damage.sound;
  std::vector<RangeFacts> facts;
  facts.reserve(ranges.size());
  for (const ByteRange range : ranges) facts.push_back(examine_range(dump, syntax, range));

  std::vector<Outlook> outlooks(ranges.size() + 1);
  for (std::size_t i = ranges.size(); i-- != 0;) {
    outlooks[i] = facts[i].first_selected ? Outlook{0, facts[i].first_selected} : outlooks[i + 1];
    outlooks[i].keys += facts[i].keys_before_selection;
  }

  std::vector<DatabaseAfterGap> databases;
  OpenDatabase open;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    if (i != 0) {
      open.keys_hidden += (ranges[i].begin - ranges[i - 1].end) / smallest_key_record;
      // Dragonfly selects databases in any order, and often.
      open = syntax.format.dialect == Dialect::dragonfly ? OpenDatabase{open.db, true}
                                                         : database_after_gap(open, outlooks[i]);
    }
    databases.push_back({open.db, open.is_guess && facts[i].keys_before_selection != 0});
    open.keys_seen += facts[i].keys_before_selection;
    if (facts[i].first_selected) open = facts[i].last;
  }
  return databases;
}

}  // namespace rdbkit::rdb
