#include "jobs/restore/value_probes.hpp"

#include <algorithm>
#include <utility>

#include "libcore/base/numbers.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::uint64_t probe_items = 500;
constexpr std::uint64_t probe_bytes = 128 * kib;

}  // namespace

ValueProbes::ValueProbes(Prober& prober)
    : prober_(&prober),
      facts_(&prober.facts()),
      most_items_(std::max<std::uint64_t>(probe_items / facts_->batch_divisor, 8)),
      most_bytes_(probe_bytes / facts_->batch_divisor),
      groups_(prober) {}

void ValueProbes::begin_value(const ValueStart& start) {
  start_ = start;
  count_ = batch_start_ = 0;
  command_.clear();
  expected_ = {};
  field_deadlines_.clear();
  text_.clear();
  batch_stale_at_ = first_field_deadline_ = INT64_MAX;
  upgrade_ = {};
  // The deadline is asked for first, so that a missing key is reported as that.
  if (!vanishes_when_empty(start.type)) prober_->expect_deadline(INT64_MAX);
}

void ValueProbes::end_value() {
  const std::string& key = prober_->key();
  if (start_.type == ValueType::string) {
    // One byte too many is asked for, to tell a longer string.
    return prober_->expect({"GETRANGE", key, std::to_string(batch_start_), std::to_string(count_)},
                           ExpectedTexts{}.add(text_));
  }
  if (start_.type == ValueType::stream) return groups_.end_stream();
  if (count_ == 0) return;
  ask_for_batch();
  prober_->expect({length_command(start_.type), key}, ExpectedTexts{}.add_number(count_),
                  ProbeKind::everything, first_field_deadline_);
  if (start_.type == ValueType::array) {
    const std::uint64_t next = start_.array_cursor ? *start_.array_cursor + 1 : 0;
    if (next <= INT64_MAX) prober_->expect({"ARNEXT", key}, ExpectedTexts{}.add_number(next));
  }
}

void ValueProbes::string_piece(std::string_view piece) {
  while (!piece.empty()) {
    const std::string_view part = piece.substr(0, most_bytes_ - text_.size());
    text_.append(part);
    count_ += part.size();
    piece.remove_prefix(part.size());
    if (text_.size() < most_bytes_) return;
    prober_->expect(
        {"GETRANGE", prober_->key(), std::to_string(batch_start_), std::to_string(count_ - 1)},
        ExpectedTexts{}.add(text_));
    batch_start_ = count_;
    text_.clear();
  }
}

void ValueProbes::element(std::string_view element) {
  if (start_.type == ValueType::set) {
    lookup(facts_->looks_up_many_members ? "SMISMEMBER" : "SISMEMBER").add(element);
    expected_.add_number(1);
  } else {
    expected_.add(element);
  }
  end_item();
}

void ValueProbes::member(std::string_view member, double score) {
  lookup(facts_->looks_up_many_members ? "ZMSCORE" : "ZSCORE").add(member);
  expected_.add_score(score);
  end_item();
}

void ValueProbes::field(std::string_view name, std::string_view value,
                        std::optional<UnixMs> deadline) {
  if (deadline) {
    first_field_deadline_ = std::min(first_field_deadline_, *deadline);
    if (prober_->may_have_expired(*deadline)) return;
    batch_stale_at_ = std::min(batch_stale_at_, *deadline);
  }
  lookup("HMGET").add(name);
  expected_.add(value);
  if (deadline) {
    field_deadlines_.resize(count_ - batch_start_);
    field_deadlines_.push_back(deadline);
  }
  end_item();
}

void ValueProbes::array_item(std::uint64_t index, std::string_view value) {
  lookup("ARMGET").add_unsigned(index);
  expected_.add(value);
  end_item();
}

aof::WordBuffer& ValueProbes::lookup(std::string_view command) {
  if (command_.size() == 0) command_.add(command).add(prober_->key());
  return command_;
}

void ValueProbes::end_item() {
  const bool is_full =
      ++count_ - batch_start_ >= most_items_ || command_.bytes() + expected_.bytes() >= most_bytes_;
  const bool has_members = start_.type == ValueType::set || start_.type == ValueType::zset;
  if (is_full || (has_members && !facts_->looks_up_many_members)) ask_for_batch();
}

void ValueProbes::ask_for_batch() {
  if (count_ == batch_start_) return;
  if (batch_start_ == 0 && vanishes_when_empty(start_.type)) {
    prober_->expect_deadline(batch_stale_at_);
  }
  if (start_.type == ValueType::list) {
    lookup("LRANGE").add_unsigned(batch_start_).add_unsigned(count_ - 1);
  } else if (start_.type == ValueType::stream) {
    lookup("XRANGE").add(batch_first_id_.text()).add("+");
    command_.add("COUNT").add_unsigned(count_ - batch_start_);
  }
  prober_->expect(command_.words(), expected_,
                  start_.type == ValueType::zset ? ProbeKind::scores : ProbeKind::everything,
                  batch_stale_at_);
  if (start_.type == ValueType::hash && facts_->server.features.field_deadlines)
    ask_for_field_deadlines();
  command_.clear();
  expected_ = {};
  field_deadlines_.clear();
  batch_start_ = count_;
  batch_stale_at_ = INT64_MAX;
}

void ValueProbes::ask_for_field_deadlines() {
  const aof::Words fields = command_.words().subspan(2);
  const std::string count = std::to_string(fields.size());
  std::vector<std::string_view> words{"HPEXPIRETIME", prober_->key(), "FIELDS", count};
  words.insert(words.end(), fields.begin(), fields.end());
  const auto comparison = [expected = field_deadlines_](net::ReplyView reply) {
    constexpr std::int64_t no_deadline = -1;
    constexpr std::int64_t no_field = -2;  // That is a difference in the value.
    Aspects aspects;
    std::size_t index = 0;
    for (const net::ReplyView item : reply.items()) {
      const UnixMs deadline =
          index < expected.size() ? expected[index].value_or(no_deadline) : no_deadline;
      aspects.add_if(item.integer() != deadline && item.integer() != no_field,
                     Aspect::field_deadlines);
      ++index;
    }
    return aspects;
  };
  prober_->compare(words, fields.size() * 16, comparison, batch_stale_at_);
}

void ValueProbes::stream_block(StreamId base, const Packed& packed) {
  upgrade_.see_block(base, packed.bytes);
  ValueSink::stream_block(base, packed);
}

void ValueProbes::stream_entry(StreamId id, std::span<const Element> fields_and_values) {
  if (count_ == batch_start_) batch_first_id_ = id;
  expected_.add(id.text());
  NumberBuffer digits;
  for (const Element& item : fields_and_values) expected_.add(item.text(digits));
  end_item();
}

void ValueProbes::stream_state(const StreamState& state) {
  ask_for_batch();
  ExpectedTexts expected;
  expected.add_number(count_).add(state.last_id.text());
  ProbeKind kind = ProbeKind::stream_state;
  if (facts_->server.features.stream_version >= stream_version_with_history) {
    const StreamHistory history = upgrade_.history(state);
    entries_added_ = history.entries_added;
    expected.add_number(entries_added_);
    // Compare the greatest deleted id only if the source has one. An old dump has none, but
    // rebuilding a deleted pending entry with commands gives the server's copy one.
    const bool names_deletion = history.max_deleted_id != StreamId{};
    if (names_deletion) expected.add(history.max_deleted_id.text());
    kind = names_deletion ? ProbeKind::stream_deletions : ProbeKind::stream_additions;
  }
  prober_->expect({"XINFO", "STREAM", prober_->key()}, expected, kind);
}

void ValueProbes::stream_group(const StreamGroup& group) {
  // Newer servers lower a count that exceeds the entries ever added.
  const bool is_kept = facts_->server.features.stream_version >= stream_version_with_history &&
                       group.entries_read <= entries_added_;
  groups_.add(group, is_kept ? group.entries_read : std::nullopt);
}

}  // namespace rdbkit::jobs
