#include "rdb/salvage/record_judge.hpp"

#include <algorithm>
#include <bitset>

#include "rdb/format/private_types.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {
namespace {

constexpr std::size_t noise_sample_size = 512;
/// After learning this many keys, the judge relies on what they looked like.
constexpr std::size_t keys_that_show_a_habit = 16;

}  // namespace

void RecordJudge::learn(const KeyLook& sound_key) {
  ++keys_learnt_;
  looks_.insert(sound_key);
  has_binary_names_ |= sound_key.name_kind == NameKind::binary;
}

bool RecordJudge::is_ordinary(const ProbedRecord& record) const {
  // Random bytes sometimes spell a short name. So once enough sound keys are known, a short name
  // counts only if it looks like one of theirs.
  const std::size_t shortest_telling_name = keys_learnt_ < keys_that_show_a_habit ? 3 : 6;
  if (!record.look || record.look->name_size == 0) return false;
  return (record.look->name_kind == NameKind::text &&
          record.look->name_size >= shortest_telling_name) ||
         looks_.contains(*record.look);
}

bool RecordJudge::may_start_key(std::size_t offset) const {
  if (offset + 2 >= dump_.size()) return false;
  const std::uint8_t type = byte_at(&dump_[offset]);
  if (find_type({syntax_.format.dialect, type}) == nullptr &&
      find_private_type(syntax_.format, type, ValuePlace::dump) == nullptr) {
    return false;
  }
  const std::uint8_t lead = byte_at(&dump_[offset + 1]);
  if (lead >= lead_byte::length_14_bits) {
    const bool is_under_1024_bytes = lead < lead_byte::length_14_bits + 4;
    return is_under_1024_bytes || (lead >= lead_byte::integer_8_bits && lead <= lead_byte::lzf);
  }
  return lead != 0 && (has_binary_names_ || keys_learnt_ < keys_that_show_a_habit ||
                       kind_of_name(dump_.substr(offset + 2, lead)) != NameKind::binary);
}

bool RecordJudge::starts_database(std::size_t offset) const {
  return offset + 2 < dump_.size() && byte_at(&dump_[offset]) == opcode::select_db &&
         byte_at(&dump_[offset + 1]) < lead_byte::length_14_bits &&
         byte_at(&dump_[offset + 2]) == opcode::size_hint;
}

bool RecordJudge::follows_deadline(std::size_t offset) const {
  constexpr std::size_t deadline_record_size = 1 + sizeof(UnixMs);
  return offset >= deadline_record_size &&
         byte_at(&dump_[offset - deadline_record_size]) == opcode::deadline_ms;
}

std::optional<ByteRange> RecordJudge::zeros_in(ByteRange within, std::size_t length) const {
  const std::string_view searched = dump_.substr(0, within.end);
  for (std::size_t at = searched.find('\0', within.begin); at != std::string_view::npos;) {
    const std::size_t end = pages_->end_of_zeros(at);
    const std::size_t begin = dump_.find_last_not_of('\0', at) + 1;
    if (end - begin >= length || end == dump_.size()) return ByteRange{begin, end};
    at = searched.find('\0', end);
  }
  return std::nullopt;
}

bool RecordJudge::has_noise(ByteRange range) const {
  for (std::size_t at = range.begin; at + noise_sample_size <= range.end; at += noise_sample_size) {
    if (is_noise(at)) return true;
  }
  return false;
}

bool RecordJudge::is_noise(std::size_t offset) const {
  // 512 random bytes have about 221 different values. Records that hold text have far fewer.
  constexpr std::size_t fewest_values_in_noise = 185;
  std::bitset<256> values;
  for (const char byte : dump_.substr(offset, noise_sample_size)) values.set(byte_at(&byte));
  return values.count() >= fewest_values_in_noise;
}

bool RecordJudge::holds_keys(ByteRange range) const {
  const auto is_key = [this](const ProbedRecord& record) {
    return record.parsed() && is_ordinary(record);
  };
  for (std::size_t offset = range.begin; offset < range.end; ++offset) {
    if (!may_start_key(offset)) continue;
    RecordProbe probe{dump_.substr(0, range.end), syntax_, offset};
    if (is_key(probe.next()) && is_key(probe.next())) return true;
  }
  return false;
}

}  // namespace rdbkit::rdb
