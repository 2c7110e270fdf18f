#include "aof/replay/split_key_guard.hpp"

#include <array>
#include <utility>

#include "aof/log/record_keys.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {

void SplitKeyGuard::begin_part(const LogPart& part) {
  part_ = &part;
  row_.reset();
  follows_gap_ = false;
}

bool SplitKeyGuard::admits(const Record& record) {
  const bool follows_gap = std::exchange(follows_gap_, false);
  const auto key = first_key_of(record);
  if (!key) {
    row_.reset();
    return true;
  }
  if (row_ && row_->key == *key) {
    deadlines_come_apart_ |= row_->made_the_key && record.command->name == "pexpireat";
  } else {
    const bool may_lack_its_start =
        follows_gap && part_->is_snapshot && record.command->name != "set";
    row_ = {std::string{*key}, find(*key) == nullptr, may_lack_its_start};
    if (may_lack_its_start) report(*key);
  }
  return !row_->is_left_out;
}

void SplitKeyGuard::gap() {
  follows_gap_ = true;
  const std::optional<Row> row = std::exchange(row_, std::nullopt);
  if (!row || !row->made_the_key || !(part_->is_snapshot || deadlines_come_apart_)) return;
  const Entry* entry = find(row->key);
  if (entry == nullptr || entry->deadline()) return;
  const std::array<std::string_view, 2> removal{"DEL", row->key};
  session_->execute(removal);
  report(row->key);
}

const Entry* SplitKeyGuard::find(std::string_view key) const {
  const Database& database = session_->database();
  return database.find(database.hashed(key));
}

void SplitKeyGuard::report(std::string_view key) {
  ++keys_left_out_;
  diagnostics_.warn(printable(part_->name) + ": the key " + quote(key) +
                    " is left out, since a part of it or its deadline may lie in the gap");
}

}  // namespace rdbkit::aof
