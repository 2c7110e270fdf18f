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
struct RangeSurvey {
  std::uint64_t keys_before_selection = 0;
  std::optional<std::uint32_t> first_selected;
  /// The state at its end, if it selects a database.
  OpenDatabase last;
};

RangeSurvey survey_range(const MappedBytes& dump, RdbFormat format, ByteRange range) {
  RangeSurvey survey;
  RecordProbe probe{dump.view(), format, range.begin};
  for (std::size_t at = range.begin; at < range.end;) {
    const ProbedRecord record = probe.next();
    at = record.end;
    dump.reached(at);
    if (record.kind == RecordKind::select_db) {
      if (!survey.first_selected) survey.first_selected = record.db;
      survey.last = {record.db};
    }
    if (record.hinted_keys) survey.last.hinted_keys = record.hinted_keys;
    if (record.look)
      ++(survey.first_selected ? survey.last.keys_seen : survey.keys_before_selection);
  }
  return survey;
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

std::vector<DatabaseAfterGap> infer_databases(const MappedBytes& dump, RdbFormat format,
                                              const DamageMap& damage) {
  const std::vector<ByteRange>& ranges = damage.sound;
  std::vector<RangeSurvey> surveys;
  surveys.reserve(ranges.size());
  for (const ByteRange range : ranges) surveys.push_back(survey_range(dump, format, range));

  std::vector<Outlook> outlooks(ranges.size() + 1);
  for (std::size_t i = ranges.size(); i-- != 0;) {
    outlooks[i] =
        surveys[i].first_selected ? Outlook{0, surveys[i].first_selected} : outlooks[i + 1];
    outlooks[i].keys += surveys[i].keys_before_selection;
  }

  std::vector<DatabaseAfterGap> databases;
  OpenDatabase open;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    if (i != 0) {
      open.keys_hidden += (ranges[i].begin - ranges[i - 1].end) / smallest_key_record;
      open = database_after_gap(open, outlooks[i]);
    }
    databases.push_back({open.db, open.is_guess && surveys[i].keys_before_selection != 0});
    open.keys_seen += surveys[i].keys_before_selection;
    if (surveys[i].first_selected) open = surveys[i].last;
  }
  return databases;
}

}  // namespace rdbkit::rdb
