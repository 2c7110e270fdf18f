#include "libcore/flow/edited_hash.hpp"

#include <algorithm>

#include "libcore/flow/unpack.hpp"

namespace rdbkit {
namespace {

/// Precedes a field's name and value in the spool.
struct SpooledField {
  std::uint64_t name_size;
  std::uint64_t value_size;
  std::uint64_t has_deadline;
  UnixMs deadline;
};

}  // namespace

void EditedHash::load(ValueReader& hash, const Edit& edit) {
  edit_ = &edit;
  hash.read(*this);
}

void EditedHash::begin_value(const ValueStart& start) {
  start_ = start;
  start_.earliest_field_deadline.reset();
  field_count_ = 0;
  plain_fields_.clear();
  packed_fields_.clear();
}

void EditedHash::field(std::string_view name, std::string_view value,
                       std::optional<UnixMs> deadline) {
  if (deadline && !(*edit_)(name, deadline)) return;
  if (deadline) {
    auto& earliest = start_.earliest_field_deadline;
    earliest = std::min(earliest.value_or(*deadline), *deadline);
  }
  const SpooledField head{name.size(), value.size(), deadline.has_value(), deadline.value_or(0)};
  plain_fields_.write({reinterpret_cast<const char*>(&head), sizeof head});
  plain_fields_.write(name);
  plain_fields_.write(value);
  ++field_count_;
}

void EditedHash::listpack(const ValueStart& /*start*/, const Packed& packed) {
  source_listpack_ = packed.bytes;
  NumberBuffer digits;
  for (listpack::Cursor entries{source_listpack_}; !entries.at_end();) {
    PackedField field{entries.next(), entries.next(), packed_deadline(entries.next())};
    if (field.deadline && !(*edit_)(field.name.text(digits), field.deadline)) continue;
    packed_fields_.push_back(field);
  }
  field_count_ = packed_fields_.size();
}

void EditedHash::read(ValueSink& sink) {
  if (start_.encoding == StoredEncoding::plain) {
    send_fields(sink);
  } else {
    send_listpack(sink);
  }
  sink.end_value();
}

void EditedHash::send_listpack(ValueSink& sink) {
  // Servers keep these listpacks in the order of their deadlines, and rely on it.
  const auto falls_due_earlier = [](const PackedField& left, const PackedField& right) {
    return left.deadline && (!right.deadline || *left.deadline < *right.deadline);
  };
  if (!std::is_sorted(packed_fields_.begin(), packed_fields_.end(), falls_due_earlier)) {
    std::stable_sort(packed_fields_.begin(), packed_fields_.end(), falls_due_earlier);
  }
  builder_.clear();
  for (const PackedField& field : packed_fields_) {
    builder_.append(field.name);
    builder_.append(field.value);
    if (!start_.field_deadlines) continue;
    builder_.append(field.deadline ? std::max<UnixMs>(*field.deadline, 1) : 0);
  }
  sink.begin_value(start_);
  sink.listpack(start_, {builder_.bytes(), {}});
}

void EditedHash::send_fields(ValueSink& sink) {
  start_.parts = field_count_;
  sink.begin_value(start_);
  const auto input = plain_fields_.reader();
  for (std::uint64_t i = 0; i < field_count_; ++i) {
    const auto head = input->take_le<SpooledField>();
    const std::string_view text = input->take(head.name_size + head.value_size);
    sink.field(text.substr(0, head.name_size), text.substr(head.name_size),
               head.has_deadline != 0 ? std::optional{head.deadline} : std::nullopt);
  }
}

}  // namespace rdbkit
