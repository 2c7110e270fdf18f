#include "aof/replay/keydb_record.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "libcore/base/text.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "rdb/check/keydb_findings.hpp"

namespace rdbkit::aof {
namespace {

struct KeydbRecordRow {
  KeydbRecord kind;
  std::string_view name;
  int arity;
};

constexpr std::array keydb_record_rows{
    KeydbRecordRow{KeydbRecord::member_deadline, "PEXPIREMEMBERAT", 4},
    KeydbRecordRow{KeydbRecord::member_persist, "PERSIST", 3},
    KeydbRecordRow{KeydbRecord::cron_job, "KEYDB.CRON", -5},
    KeydbRecordRow{KeydbRecord::merged_key, "KEYDB.MVCCRESTORE", 5},
    KeydbRecordRow{KeydbRecord::peer_write, "RREPLAY", -3},
};

}  // namespace

std::optional<KeydbRecord> find_keydb_record(const Record& record, const CommandNames& names) {
  if (record.is_annotation()) return std::nullopt;
  const std::string_view name = names.usual_name(record.words[0]);
  for (const KeydbRecordRow& row : keydb_record_rows) {
    if (equals_ignoring_case(name, row.name) && fits_arity(row.arity, record.words.size())) {
      return row.kind;
    }
  }
  return std::nullopt;
}

rdb::Finding judge_keydb_record(const rdb::CheckTarget& target, KeydbRecord kind) {
  rdb::KeydbOnly subject{
      .what = std::string{std::ranges::find(keydb_record_rows, kind, &KeydbRecordRow::kind)->name},
      .remedy = Remedy::rewrite_log};
  if (kind == KeydbRecord::member_persist) {
    subject.what += " with a member";
    subject.stops_others = !target.is_guess && exits_on_wrong_arity.includes(target.profile.server);
    subject.misreading = "removes the TTL of the whole key";
  }
  return rdb::judge_keydb_only(target, subject);
}

}  // namespace rdbkit::aof
