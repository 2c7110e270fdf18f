#include "rdb/format/keydb_keys.hpp"

#include <string>
#include <string_view>
#include <utility>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "rdb/format/stored_value.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {
namespace {

constexpr std::uint8_t keydb_cron_job = 64;

// How the two aux fields of a deadline start: the opcode, the name's length and the name. The
// names are too short to be compressed.
constexpr std::string_view keydb_member_field = "\xFA\x13keydb-subexpire-key";
constexpr std::string_view keydb_deadline_field = "\xFA\x14keydb-subexpire-when";

bool skip_field_start(ByteReader& input, std::string_view start) {
  if (!input.peek(1).starts_with(start.front()) || !input.peek(start.size()).starts_with(start)) {
    return false;
  }
  input.skip(start.size());
  return true;
}

MemberDeadlines read_member_deadlines(Decoder& decoder) {
  ByteReader& input = decoder.input();
  MemberDeadlines deadlines;
  while (skip_field_start(input, keydb_member_field)) {
    std::string member{decoder.string()};
    if (input.take(keydb_deadline_field.size()) != keydb_deadline_field) {
      input.unread(keydb_deadline_field.size());
      decoder.fail("no time follows the name of a member with a deadline");
    }
    const std::string_view text = decoder.string();
    const auto deadline = parse_integer(text);
    if (!deadline) decoder.fail("a member's deadline is " + quote(text) + ", which is no time");
    deadlines.by_member.insert_or_assign(std::move(member), *deadline);
  }
  return deadlines;
}

/// The script, the start and the interval, the script's keys, and its arguments.
void skip_cron_job(Decoder& decoder) {
  decoder.skip_string();
  decoder.input().skip(2 * sizeof(UnixMs));
  for (int list = 0; list < 2; ++list) {
    for (std::uint64_t items = decoder.length(); items != 0; --items) decoder.skip_string();
  }
}

/// A copy of a value's bytes. It can be read any number of times, and its errors name the place in
/// the file that the bytes came from.
class CopiedValue final : public ValueReader {
 public:
  CopiedValue(std::string_view bytes, StoredForm form, const std::string& file,
              std::uint64_t offset)
      : bytes_(bytes), form_(form), file_(&file), offset_(offset) {}

  void read(ValueSink& sink) override {
    parse([&sink](StoredValue& value) { value.read(sink); });
  }
  void measure(ValueShape& shape) override {
    parse([&shape](StoredValue& value) { value.measure(shape); });
  }
  std::optional<StoredForm> stored_form() const override { return form_; }
  void copy(ByteSink& sink) override { sink.write(bytes_); }

 private:
  template <class Use>
  void parse(Use use) const {
    ByteReader input{bytes_, *file_, offset_};
    Decoder decoder{input};
    StoredValue value{decoder, form_};
    use(value);
  }

  std::string_view bytes_;
  StoredForm form_;
  const std::string* file_;
  std::uint64_t offset_;
};

}  // namespace

[[gnu::noinline]] bool KeydbKeys::is_cron_or_collection(StoredForm form) {
  const TypeInfo* type = find_type(form);
  return type != nullptr ? can_have_member_deadlines(type->type) : form.type_byte == keydb_cron_job;
}

void KeydbKeys::read(Decoder& decoder, StoredForm form, KeyHeader& header, KeySink& sink) {
  if (form.type_byte == keydb_cron_job) {
    skip_cron_job(decoder);
    read_member_deadlines(decoder);  // Its next run is stored as one.
    return sink.foreign_data(lost_cron_job(header));
  }
  ByteReader& input = decoder.input();
  const std::uint64_t offset = input.offset();
  StoredValue stored{decoder, form};
  stored.describe(header);
  value_.clear();
  stored.copy(value_);
  const MemberDeadlines deadlines = read_member_deadlines(decoder);
  CopiedValue value{value_.view(), form, input.name(), offset};
  send_with_member_deadlines(header, value, deadlines, sink);
}

bool KeydbKeys::read_stray_deadlines(Decoder& decoder, const KeyHeader& last_key, KeySink& sink) {
  ByteReader& input = decoder.input();
  input.unread(1);
  const MemberDeadlines deadlines = read_member_deadlines(decoder);
  if (deadlines.empty()) {
    input.skip(1);
    return false;
  }
  // Otherwise they follow a string that SET KEEPTTL put in a collection's place, or a gap.
  if (!std::exchange(has_met_deadlines_, true) && can_have_member_deadlines(last_key.type)) {
    sink.foreign_data({.kind = LossKind::member_ttls,
                       .db = last_key.db,
                       .key = std::string{last_key.name},
                       .part_of = last_key.type,
                       .what = describe_loss_of(deadlines)});
  }
  return true;
}

}  // namespace rdbkit::rdb
