#include "aof/text/exported_value.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "aof/text/decoded_member.hpp"
#include "libcore/base/text.hpp"
#include "libcore/modules/registry.hpp"
#include "rdb/format/decoder.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::uint64_t last_module_version = 1023;

/// A name that is no built-in type's is taken for a module's.
ValueType type_named(std::string_view name) {
  const auto* type =
      std::ranges::find(all_value_types, name, [](ValueType each) { return name_of(each); });
  return type != all_value_types.end() ? *type : ValueType::module;
}

/// Of a type that the registry lacks, only the framing can be judged.
void require_sound_items(ModuleId module, std::string_view items) {
  ByteReader input{items};
  rdb::Decoder decoder{input};
  try {
    modules::decode(module, decoder, modules::Depth::everything);
    if (!input.at_end()) decoder.fail("bytes follow their end");
  } catch (const Error& error) {
    throw Error{ErrorKind::damaged, "`hex` does not hold a module's items: " + error.cause()};
  }
}

}  // namespace

ExportedValue::ExportedValue(const RowMembers& row, RowReader& reader, const EncodingLimits& limits)
    : start_{.type = type_named(row.at("type").word())} {
  if (const auto decoded = row.find("decoded"); decoded && start_.type != ValueType::module) {
    decoded->refuse("be absent, since the type is no module's");
  }
  switch (start_.type) {
    case ValueType::string:
      bytes_ = reader.bytes(row.at("value"));
      start_.parts = bytes_.size();
      break;
    case ValueType::list:
    case ValueType::set: read_elements(row.at("value"), reader); break;
    case ValueType::zset: read_members(row.at("value"), reader); break;
    case ValueType::hash: read_fields(row.at("value"), reader); break;
    case ValueType::stream: stream_.emplace(row.at("value"), reader, limits); break;
    case ValueType::array: read_array(row.at("value"), reader); break;
    case ValueType::module: read_module(row, reader); break;
  }
}

void ExportedValue::read_elements(const RowField& value, RowReader& reader) {
  names_.reserve(start_.parts = value.items().size());
  for (const JsonValue item : value.items()) names_.push_back(reader.bytes(value.item(item)));
  if (start_.type == ValueType::set) refuse_duplicates("member");
}

void ExportedValue::read_members(const RowField& value, RowReader& reader) {
  for (const JsonValue item : value.items()) {
    const RowMembers member = reader.members(value.item(item), {"member", "score"});
    names_.push_back(reader.bytes(member.at("member")));
    scores_.push_back(RowReader::score(member.at("score")));
  }
  start_.parts = names_.size();
  refuse_duplicates("member");
}

void ExportedValue::read_fields(const RowField& value, RowReader& reader) {
  std::optional<UnixMs>& earliest = start_.earliest_field_deadline;
  for (const JsonValue item : value.items()) {
    const RowMembers field = reader.members(value.item(item), {"field", "value", "expiry_ms"});
    names_.push_back(reader.bytes(field.at("field")));
    values_.push_back(reader.bytes(field.at("value")));
    std::optional<UnixMs>& deadline = deadlines_.emplace_back();
    if (const auto expiry = field.find("expiry_ms")) {
      deadline = static_cast<UnixMs>(reader.count(*expiry, INT64_MAX));
      earliest = std::min(*deadline, earliest.value_or(*deadline));
    }
  }
  start_.parts = names_.size();
  start_.field_deadlines = earliest.has_value();
  refuse_duplicates("field");
}

void ExportedValue::read_array(const RowField& value, RowReader& reader) {
  constexpr std::uint64_t last_index = UINT64_MAX - 1;
  const RowMembers array = reader.members(value, {"items", "cursor"});
  if (const auto cursor = array.find("cursor"))
    start_.array_cursor = reader.count(*cursor, last_index);
  const RowField items = array.at("items");
  for (const JsonValue each : items.items()) {
    const RowMembers item = reader.members(items.item(each), {"index", "value"});
    array_.push_back({reader.count(item.at("index"), last_index), reader.bytes(item.at("value"))});
  }
  start_.parts = array_.size();
  std::ranges::sort(array_, {}, &ArrayItem::index);
  const auto repeat = std::ranges::adjacent_find(array_, {}, &ArrayItem::index);
  if (repeat == array_.end()) return;
  throw Error{ErrorKind::damaged, fmt::format("duplicate index {}", repeat->index)};
}

void ExportedValue::read_module(const RowMembers& row, RowReader& reader) {
  const RowField type = row.at("type");
  const std::optional<ModuleId> named = module_named(type.word());
  if (!named) type.refuse("name a type of value");
  const RowField* decoded = row.lookup("decoded");
  const bool is_json = type.word() == json_text_module().name();
  if (is_json && decoded != nullptr && !row.find("value")) {
    start_.module = json_text_module();
    bytes_ = document_ = json_items(decoded->value, reader);
    return;
  }
  const RowMembers module = reader.members(row.at("value"), {"hex", "encoding_version"});
  start_.module = {named->bits | reader.count(module.at("encoding_version"), last_module_version)};
  bytes_ = reader.hex(module.at("hex"));
  require_sound_items(start_.module, bytes_);
  // A JSON document may be null.
  if (decoded != nullptr && (is_json || decoded->value.kind() != JsonKind::null)) {
    require_unedited(decoded->value, start_.module, bytes_, reader);
  }
}

void ExportedValue::refuse_duplicates(std::string_view of_what) const {
  std::vector<std::string_view> sorted = names_;
  std::ranges::sort(sorted);
  const auto repeat = std::ranges::adjacent_find(sorted);
  if (repeat == sorted.end()) return;
  throw Error{ErrorKind::damaged, fmt::format("duplicate {} {}", of_what, quote(*repeat))};
}

void ExportedValue::read(ValueSink& sink) {
  if (stream_) return stream_->feed(sink);
  sink.begin_value(start_);
  switch (start_.type) {
    case ValueType::string:
      if (!bytes_.empty()) sink.string_piece(bytes_);
      break;
    case ValueType::list:
    case ValueType::set:
      for (const std::string_view element : names_) sink.element(element);
      break;
    case ValueType::zset:
      for (std::size_t i = 0; i < names_.size(); ++i) sink.member(names_[i], scores_[i]);
      break;
    case ValueType::hash:
      for (std::size_t i = 0; i < names_.size(); ++i)
        sink.field(names_[i], values_[i], deadlines_[i]);
      break;
    case ValueType::array:
      for (const ArrayItem& item : array_) sink.array_item(item.index, item.value);
      break;
    case ValueType::module: sink.module_piece(bytes_); break;
    case ValueType::stream: fail_unexpected_type(start_.type);
  }
  sink.end_value();
}

}  // namespace rdbkit::aof
