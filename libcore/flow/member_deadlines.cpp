#include "libcore/flow/member_deadlines.hpp"

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "libcore/base/readable.hpp"
#include "libcore/encoding/listpack.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "libcore/flow/unpack.hpp"
#include "libcore/flow/value_shape.hpp"

namespace rdbkit {
namespace {

/// Picks out the deadlines whose members a value has.
class DeadlinesInForce final : public ValueSink {
 public:
  explicit DeadlinesInForce(const MemberDeadlines& all) : all_(&all) {}

  void element(std::string_view element) override {
    const auto found = all_->by_member.find(element);
    if (found != all_->by_member.end()) in_force_.by_member.insert(*found);
  }
  void member(std::string_view member, double /*score*/) override { element(member); }
  void field(std::string_view name, std::string_view /*value*/,
             std::optional<UnixMs> /*deadline*/) override {
    element(name);
  }

  MemberDeadlines take() { return std::move(in_force_); }

 private:
  const MemberDeadlines* all_;
  MemberDeadlines in_force_;
};

/// A hash whose member deadlines have become those of its fields. It stays packed if it was.
class HashWithDeadlines final : public ValueReader, private ValueSink {
 public:
  HashWithDeadlines(ValueReader& hash, const MemberDeadlines& deadlines)
      : hash_(&hash), deadlines_(&deadlines) {}

  void read(ValueSink& sink) override {
    sink_ = &sink;
    hash_->read(*this);
  }

  void measure(ValueShape& shape) override {
    hash_->measure(shape);
    const std::uint64_t stored_bytes = shape.stored_bytes();
    ValueReader::measure(shape);
    shape.end_value(stored_bytes);
  }

 private:
  /// In a hash's stored forms, a time before 1 means that the field has no deadline.
  static UnixMs storable(UnixMs deadline) { return std::max<UnixMs>(deadline, 1); }

  std::optional<UnixMs> deadline_of(std::string_view field) const {
    const auto found = deadlines_->by_member.find(field);
    if (found == deadlines_->by_member.end()) return std::nullopt;
    return storable(found->second);
  }

  void begin_value(const ValueStart& start) override {
    UnixMs earliest = start.earliest_field_deadline.value_or(start.field_deadlines ? 1 : INT64_MAX);
    for (const auto& [field, deadline] : deadlines_->by_member) {
      earliest = std::min(earliest, storable(deadline));
    }
    start_ = start;
    start_.field_deadlines = true;
    start_.earliest_field_deadline = earliest;
    sink_->begin_value(start_);
  }
  void end_value() override { sink_->end_value(); }

  // A log that mixes KeyDB's commands with HEXPIRE can give a field both kinds of deadline.
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override {
    sink_->field(name, value, deadline ? deadline : deadline_of(name));
  }

  void listpack(const ValueStart& start, const Packed& packed) override {
    struct Field {
      Element name;
      Element value;
      UnixMs deadline;
    };
    constexpr UnixMs never = INT64_MAX;
    std::vector<Field> fields;
    NumberBuffer digits;
    for (listpack::Cursor entries{packed.bytes}; !entries.at_end();) {
      Field& field = fields.emplace_back(Field{entries.next(), entries.next(), never});
      const auto own = start.field_deadlines ? packed_deadline(entries.next()) : std::nullopt;
      field.deadline = own.value_or(deadline_of(field.name.text(digits)).value_or(never));
    }
    // Servers keep these listpacks in the order of their deadlines, and rely on it.
    std::ranges::stable_sort(fields, {}, &Field::deadline);
    listpack::Builder triples;
    for (const Field& field : fields) {
      triples.append(field.name);
      triples.append(field.value);
      triples.append(field.deadline == never ? 0 : field.deadline);
    }
    sink_->listpack(start_, {triples.bytes(), {}});
  }

  ValueReader* hash_;
  const MemberDeadlines* deadlines_;
  ValueSink* sink_ = nullptr;
  ValueStart start_;
};

}  // namespace

void send_with_member_deadlines(KeyHeader header, ValueReader& value,
                                const MemberDeadlines& deadlines, KeySink& sink) {
  if (deadlines.empty() || !can_have_member_deadlines(header.type)) return sink.key(header, value);
  header.member_deadlines = &deadlines;
  DeadlinesInForce finder{deadlines};
  value.read(finder);
  MemberDeadlines in_force = finder.take();
  if (in_force.empty()) return sink.key(header, value);

  if (header.type == ValueType::hash) {
    header.field_deadlines = true;
    HashWithDeadlines hash{value, in_force};
    return sink.key(header, hash);
  }
  sink.key(header, value);
  ForeignData lost{.kind = LossKind::member_ttls,
                   .db = header.db,
                   .key = std::string{header.name},
                   .part_of = header.type,
                   .deadline = header.deadline,
                   .what = describe_loss_of(in_force)};
  lost.members = std::move(in_force);
  sink.foreign_data(lost);
}

std::string describe_loss_of(const MemberDeadlines& deadlines) {
  return "the TTL of " + counted(deadlines.by_member.size(), "member");
}

}  // namespace rdbkit
