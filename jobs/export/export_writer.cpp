#include "jobs/export/export_writer.hpp"

#include <array>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/modules/json_printer.hpp"

namespace rdbkit::jobs {
namespace {

bool holds_only_utf8(ByteReader& input) {
  constexpr std::size_t longest_character = 4;
  while (!input.at_end()) {
    const std::size_t length = utf8_character_length(input.peek(longest_character));
    if (length == 0) return false;
    input.skip(length);
  }
  return true;
}

}  // namespace

void ExportWriter::key(const KeyHeader& header, ValueReader& value) {
  header_ = &header;
  has_begun_ = false;
  if (header.carried == nullptr) return value.read(*this);
  write_header();
  json_.name("value").null().name("carried").literal("true");
  end_row();
  ++keys_written_;
}

void ExportWriter::function_library(std::string_view code) {
  if (!with_functions_) return;
  json_.open('{').name("type").word("function");
  if (key_format_ != KeyFormat::escaped) write_key_format();
  json_.name("value").bytes(code);
  end_row();
}

void ExportWriter::begin_value(const ValueStart& start) {
  start_ = start;
  if (start.type == ValueType::module) module_.begin(start.module);
  if (!vanishes_when_empty(start.type)) ready_for_item();
}

void ExportWriter::end_value() {
  if (!has_begun_) {
    ++empty_keys_;
    return;
  }
  switch (start_.type) {
    case ValueType::string:
      key_format_ == KeyFormat::utf8 ? write_held_string() : json_.end_bytes();
      break;
    case ValueType::list:
    case ValueType::set:
    case ValueType::zset:
    case ValueType::hash: json_.close(']'); break;
    case ValueType::stream:
    case ValueType::array:
      if (has_open_list_) json_.close(']');
      json_.close('}');
      break;
    case ValueType::module:
      json_.end_bytes();
      json_.close('}');
      modules::print_decoded_member(module_, json_);
      break;
  }
  end_row();
  ++keys_written_;
}

void ExportWriter::string_piece(std::string_view piece) {
  key_format_ == KeyFormat::utf8 ? held_string_.write(piece) : json_.add_bytes(piece);
}

void ExportWriter::write_held_string() {
  if (held_string_.size() <= mib) {
    json_.bytes(held_string_.view());
  } else {
    const bool is_text = holds_only_utf8(*held_string_.reader());
    is_text ? json_.begin_bytes(KeyFormat::utf8) : json_.begin_hex_object();
    for (const auto bytes = held_string_.reader(); !bytes->at_end();) {
      json_.add_bytes(bytes->take_some(mib));
    }
    json_.end_bytes();
  }
  held_string_.clear();
}

void ExportWriter::element(std::string_view element) { ready_for_item().bytes(element); }

void ExportWriter::member(std::string_view member, double score) {
  ready_for_item().open('{').name("member").bytes(member).name("score").real(score).close('}');
}

void ExportWriter::field(std::string_view name, std::string_view value,
                         std::optional<UnixMs> deadline) {
  ready_for_item().open('{').name("field").bytes(name).name("value").bytes(value);
  if (deadline) json_.name("expiry_ms").number(*deadline);
  json_.close('}');
}

void ExportWriter::array_item(std::uint64_t index, std::string_view value) {
  ready_for_item().open('{').name("index").number(index).name("value").bytes(value).close('}');
}

void ExportWriter::stream_entry(StreamId id, std::span<const Element> fields_and_values) {
  json_.open('{').name("id").word(id.text()).name("fields").open('[');
  for (NumberBuffer digits; const Element& item : fields_and_values) json_.bytes(item.text(digits));
  json_.close(']').close('}');
}

void ExportWriter::stream_state(const StreamState& state) {
  json_.close(']').name("length").number(state.length).name("last_id").word(state.last_id.text());
  if (state.history) {
    json_.name("first_id").word(state.history->first_id.text());
    json_.name("max_deleted_id").word(state.history->max_deleted_id.text());
    json_.name("entries_added").number(state.history->entries_added);
  }
  json_.name("groups").open('[');
}

void ExportWriter::stream_group(const StreamGroup& group) {
  json_.open('{').name("name").bytes(group.name);
  json_.name("last_delivered_id").word(group.last_delivered.text());
  json_.name("entries_read").number(group.entries_read).name("pending").open('[');
  for (const PendingEntry& entry : group.pending) {
    json_.open('{').name("id").word(entry.id.text());
    json_.name("delivery_time_ms").number(entry.delivery_time);
    json_.name("delivery_count").number(entry.delivery_count).close('}');
  }
  json_.close(']').name("consumers").open('[');
  for (const StreamConsumer& consumer : group.consumers) {
    const bool was_active = consumer.active_time != StreamConsumer::never_active;
    json_.open('{')
        .name("name")
        .bytes(consumer.name)
        .name("seen_time_ms")
        .number(consumer.seen_time);
    json_.name("active_time_ms");
    was_active ? json_.number(consumer.active_time) : json_.null();
    write_ids("pending", consumer.pending);
    json_.close('}');
  }
  json_.close(']');
  write_ids("nacked", group.nacked);
  json_.close('}');
}

void ExportWriter::stream_idempotency(const StreamIdempotency& idempotency) {
  if (idempotency == StreamIdempotency{}) return;
  has_open_list_ = false;
  json_.close(']').name("idempotency").open('{');
  json_.name("duration_seconds").number(idempotency.window_seconds);
  json_.name("max_size").number(idempotency.max_ids).name("added").number(idempotency.adds);
  json_.name("duplicates").number(idempotency.duplicates).name("producers").open('[');
  for (const StreamIdempotency::Producer& producer : idempotency.producers) {
    json_.open('{').name("name").bytes(producer.id).name("messages").open('[');
    for (const StreamIdempotency::Message& message : producer.messages) {
      json_.open('{').name("idempotent_id").bytes(message.idempotent_id);
      json_.name("id").word(message.entry.text()).close('}');
    }
    json_.close(']').close('}');
  }
  json_.close(']').close('}');
}

void ExportWriter::end_row() { json_.close('}').separate("\n"); }

JsonWriter& ExportWriter::ready_for_item() {
  if (has_begun_) return json_;
  has_begun_ = true;
  write_header();
  json_.name("value");
  switch (start_.type) {
    case ValueType::string:
      if (key_format_ != KeyFormat::utf8) json_.begin_bytes(key_format_);
      return json_;
    case ValueType::module:
      json_.open('{').name("encoding_version").number(start_.module.version()).name("hex");
      json_.begin_bytes(KeyFormat::hex);
      return json_;
    case ValueType::stream: json_.open('{').name("entries"); break;
    case ValueType::array:
      json_.open('{').name("cursor").number(start_.array_cursor).name("items");
      break;
    case ValueType::list:
    case ValueType::set:
    case ValueType::zset:
    case ValueType::hash: break;
  }
  has_open_list_ = true;
  return json_.open('[');
}

void ExportWriter::write_header() {
  const KeyHeader& key = *header_;
  json_.open('{').name("database").number(key.db).name("type");
  key.type == ValueType::module ? json_.word(key.module.name()) : json_.word(name_of(key.type));
  json_.name("key").bytes(key.name).name("expiry");
  std::array<char, 24> time{};
  key.deadline ? json_.word({time.data(), write_iso_time(time.data(), *key.deadline)})
               : json_.null();
  json_.name("expiry_ms").number(key.deadline);
  if (key.idle_seconds) json_.name("idle_seconds").number(*key.idle_seconds);
  if (key.lfu_counter) json_.name("lfu_counter").number(*key.lfu_counter);
  if (!key.metadata.empty())
    json_.name("metadata_hex").word(key_text(key.metadata, KeyFormat::hex));
  // A reader takes a line for escaped unless it says otherwise, or its key leaves room for doubt.
  if (key_format_ != KeyFormat::escaped || is_hex(key.name)) write_key_format();
  if (is_valkeys_ && key.field_deadlines) json_.name("family").word("valkey");
}

void ExportWriter::write_key_format() {
  json_.name("key_format").word(key_format_names.at(static_cast<std::size_t>(key_format_)));
}

void ExportWriter::write_ids(std::string_view name, std::span<const StreamId> ids) {
  json_.name(name).open('[');
  for (const StreamId id : ids) json_.word(id.text());
  json_.close(']');
}

}  // namespace rdbkit::jobs
