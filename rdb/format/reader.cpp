#include "rdb/format/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "libcore/base/limits.hpp"
#include "libcore/base/prefetch.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "libcore/io/file_kind.hpp"
#include "libcore/profile/server.hpp"
#include "rdb/format/dragonfly.hpp"
#include "rdb/format/module_items.hpp"
#include "rdb/format/private_types.hpp"
#include "rdb/format/slot_lookahead.hpp"
#include "rdb/format/stored_value.hpp"
#include "rdb/format/unreadable.hpp"

namespace rdbkit::rdb {
namespace {

constexpr std::size_t dump_header_size = 9;
/// Enough for every field that servers write, without letting a file fill memory with them.
constexpr std::size_t most_aux_fields = 64;
constexpr std::size_t most_slot_imports = 1024;
constexpr std::size_t longest_aux_text = 4 * kib;

/// Another core has just read these bytes, so they are not in this one's cache.
void prefetch_ahead(std::string_view window) {
  constexpr std::size_t distance = 1024;
  if (window.size() <= distance + cache_line_size) return;
  prefetch_line(&window[distance]);
  prefetch_line(&window[distance + cache_line_size]);
}

[[noreturn, gnu::noinline]] void refuse_record(ByteReader& input, std::uint8_t byte,
                                               RdbFormat format) {
  input.unread(1);
  throw refusal_of_record(format, byte).in_file(input.name()).at_offset(input.offset());
}

SourceInfo start_of_dump(ByteReader& input, FileFacts file) {
  SourceInfo info;
  info.file = std::move(file);
  info.format = read_header(input);
  return info;
}

}  // namespace

bool looks_like_dump(std::string_view start) {
  return start.starts_with("REDIS") || start.starts_with("VALKEY");
}

RdbFormat read_header(ByteReader& input) {
  if (!looks_like_dump(input.peek(dump_header_size))) {
    if (!input.window().starts_with('*')) throw unrecognised_file(input);
    throw input.error(ErrorKind::unsupported, "this is an append-only log, not a dump");
  }
  if (auto mistake = recognise_mistaken_file(input)) throw Error{*mistake};

  const std::uint64_t start = input.offset();
  const std::string_view header = input.take(dump_header_size);
  const bool is_valkey = header.starts_with("VALKEY");
  const std::size_t magic_size = is_valkey ? 6 : 5;
  const RdbFormat format{
      is_valkey ? Dialect::valkey : Dialect::redis,
      static_cast<unsigned>(parse_unsigned(header.substr(magic_size)).value_or(0))};
  if (format.version != 0 && is_readable(format)) return format;

  std::string cause = "unknown format version " + quote(header);
  if (const auto writer = supposed_writer_of(format)) {
    cause += fmt::format(", which is said to be that of {}", *writer);
  }
  throw Error{ErrorKind::unsupported, cause}
      .in_file(input.name())
      .at_offset(start + magic_size)
      .with_advice(
          fmt::format("rdbkit reads REDIS0001 to REDIS{:04}, and VALKEY{:03} to VALKEY{:03}",
                      newest_redis_version, first_valkey_version, newest_valkey_version));
}

void settle_dialect(SourceInfo& dump) {
  dump.format->dialect = dialect_of(dump);
  dragonfly::refuse_snapshot_part(dump);
}

RecordParser::RecordParser(ByteReader& input, SourceInfo& info) : decoder_(input), info_(&info) {}

RecordKind RecordParser::read_record(KeySink& sink) {
  const ByteReader& input = decoder_.input();
  const std::uint64_t start = input.offset();
  prefetch_ahead(input.window());
  try {
    return read_unlocated(sink);
  } catch (Error& error) {
    const bool is_about_input =
        error.file().empty() ? error.kind() != ErrorKind::system && error.kind() != ErrorKind::usage
                             : error.file() == input.name();
    if (is_about_input) {
      error.in_file(input.name()).at_offset(start);
      if (in_value_) error.in_key(std::string{header_.name});
    }
    forget_key();
    throw;
  }
}

[[gnu::always_inline]] inline RecordKind RecordParser::read_unlocated(KeySink& sink) {
  ByteReader& input = decoder_.input();
  // What precedes a key stays in header_ until that key, across other records, as in a server.
  for (const std::uint64_t start = input.offset();;
       header_.offset = header_.offset.value_or(start)) {
    switch (const std::uint8_t byte = input.take_byte()) {
      case opcode::deadline_ms: {
        const auto deadline = input.take_le<UnixMs>();
        header_.deadline = deadline == -1 ? std::nullopt : std::optional{deadline};
        continue;
      }
      case opcode::deadline_seconds:
        header_.deadline = UnixMs{input.take_le<std::int32_t>()} * 1000;
        continue;
      case opcode::idle: header_.idle_seconds = decoder_.length(); continue;
      case opcode::lfu_counter: header_.lfu_counter = input.take_byte(); continue;
      case opcode::key_metadata:
        if (info_->format->dialect == Dialect::valkey) {
          read_slot_import();
          return RecordKind::other;
        }
        read_key_metadata(decoder_, metadata_);
        header_.metadata = metadata_;
        continue;
      case opcode::enterprise_ram_lru:
      case opcode::enterprise_slot:
        decoder_.length();
        info_->has_enterprise_opcode = true;
        return RecordKind::other;
      case opcode::select_db: select_db(); return RecordKind::select_db;
      case opcode::aux:
        if (!keydb_.read_stray_deadlines(decoder_, header_, sink)) read_aux(sink);
        return RecordKind::aux;
      case opcode::size_hint: {
        const std::uint64_t keys = decoder_.length();
        sink.size_hint(header_.db, keys, decoder_.length());
        return RecordKind::other;
      }
      case opcode::slot_info:
        for (int number = 0; number < 3; ++number) decoder_.length();
        info_->has_slot_records = info_->has_slot_opcode = true;
        return RecordKind::other;
      case opcode::function_library:
        sink.function_library(decoder_.string());
        return RecordKind::other;
      case opcode::module_aux: read_module_aux(sink); return RecordKind::other;
      case opcode::hash_template: read_template(); return RecordKind::other;
      case opcode::end: return RecordKind::end;
      default:
        if (!header_.offset) header_.offset = start;
        byte == opcode::dragonfly_key_flags ? read_flagged_key(sink) : read_key(byte, sink);
        forget_key();
        return RecordKind::key;
    }
  }
}

[[gnu::flatten]] void RecordParser::read_key(std::uint8_t type_byte, KeySink& sink) {
  const StoredForm form{info_->format->dialect, type_byte};
  if (keydb_.takes(form)) return read_keydb_key(form, sink);
  if (find_type(form) == nullptr) return read_private_key(type_byte, sink);
  read_name();
  StoredValue value{decoder_, form};
  value.describe(header_);
  sink.key(header_, value);
  value.skip_if_unread();
}

void RecordParser::read_name() {
  const std::string_view name = decoder_.string();
  if (name.size() > name_buffer_.size()) name_buffer_.resize(name.size());
  header_.name = {name_buffer_.data(), name.copy(name_buffer_.data(), name.size())};
  // Zeros parse as an endless run of keys without a name, and one such key is legal.
  if (name.empty() && has_empty_name_) {
    throw Error{ErrorKind::damaged, "duplicate key with an empty name, which is how zeros read"};
  }
  has_empty_name_ = name.empty();
  header_.header_bytes = decoder_.input().offset() - header_.offset.value_or(0);
  in_value_ = true;
}

[[gnu::noinline]] void RecordParser::read_keydb_key(StoredForm form, KeySink& sink) {
  read_name();
  keydb_.read(decoder_, form, header_, sink);
}

[[gnu::noinline]] void RecordParser::read_private_key(std::uint8_t type_byte, KeySink& sink) {
  const PrivateType* type = find_private_type(*info_->format, type_byte, ValuePlace::dump);
  if (type == nullptr) refuse_record(decoder_.input(), type_byte, *info_->format);
  read_name();
  note_private_record(type_byte, type->what, *header_.offset);
  type->describe(header_);
  if (type->send_key != nullptr) return type->send_key(decoder_, header_, sink);
  if (type->is_lost()) {
    type->skip(decoder_);
    return sink.foreign_data({.kind = LossKind::foreign_types,
                              .db = header_.db,
                              .key = std::string{header_.name},
                              .deadline = header_.deadline,
                              .what = fmt::format("the whole key, which is {}", type->what)});
  }
  if (assumed_templates_ != nullptr && pass_over_orphan(type_byte)) return;
  const HashTemplates& templates =
      assumed_templates_ != nullptr ? *assumed_templates_ : defined_templates_;
  PrivateValue value{*type, {decoder_, templates, *info_}};
  sink.key(header_, value);
  value.skip_if_unread();
}

bool RecordParser::pass_over_orphan(std::uint8_t type_byte) {
  const bool is_packed = type_byte == type_byte::hash_template_listpack;
  if (!has_templates(*info_->format) ||
      !lacks_template(decoder_, is_packed ? TemplateValues::listpack : TemplateValues::strings,
                      *assumed_templates_)) {
    return false;
  }
  // Only the template says how many strings follow.
  if (is_packed) decoder_.skip_string();
  on_orphan_(header_);
  return is_packed;
}

/// Dragonfly's flags stand between a key's deadline and its type.
[[gnu::noinline]] void RecordParser::read_flagged_key(KeySink& sink) {
  if (info_->format->dialect != Dialect::dragonfly) {
    refuse_record(decoder_.input(), opcode::dragonfly_key_flags, *info_->format);
  }
  std::string flags = dragonfly::read_key_flags(decoder_);
  const std::uint8_t type_byte = decoder_.input().take_byte();
  read_key(type_byte, sink);
  note_private_record(opcode::dragonfly_key_flags, "Dragonfly's key flags", *header_.offset);
  const PrivateType* type = find_private_type(*info_->format, type_byte, ValuePlace::dump);
  const bool is_lost_whole = type != nullptr && type->is_lost();
  if (flags.empty() || is_lost_whole) return;
  sink.foreign_data({.kind = LossKind::key_flags,
                     .db = header_.db,
                     .key = std::string{header_.name},
                     .part_of = header_.type,
                     .deadline = header_.deadline,
                     .what = std::move(flags),
                     .module = header_.module});
}

[[gnu::noinline]] void RecordParser::read_template() {
  ByteReader& input = decoder_.input();
  if (!has_templates(*info_->format)) refuse_record(input, opcode::hash_template, *info_->format);
  note_private_record(opcode::hash_template, "a hash template", input.offset() - 1);
  define_template(decoder_, defined_templates_);
}

void RecordParser::note_private_record(std::uint8_t byte, std::string_view what,
                                       std::uint64_t offset) {
  std::vector<PrivateRecord>& records = info_->private_records;
  if (std::ranges::find(records, byte, &PrivateRecord::byte) != records.end()) return;
  records.push_back({byte, what, offset,
                     in_value_ ? std::optional{std::string{header_.name}} : std::nullopt,
                     header_.db});
}

void RecordParser::forget_key() {
  in_value_ = false;
  header_.deadline.reset();
  header_.idle_seconds.reset();
  header_.lfu_counter.reset();
  header_.offset.reset();
  header_.metadata = {};
}

void RecordParser::select_db() {
  const std::uint64_t db = decoder_.length();
  if (db >= limits::databases) {
    throw Error{ErrorKind::damaged, fmt::format("no server has a database {}", db)};
  }
  header_.db = static_cast<std::uint32_t>(db);
  has_empty_name_ = false;
}

void RecordParser::read_aux(KeySink& sink) {
  std::string name{decoder_.string().substr(0, longest_aux_text)};
  const std::string_view whole_value = decoder_.string();
  if (name == "lua") sink.cached_script(whole_value);
  const std::string_view value = whole_value.substr(0, longest_aux_text);
  if (name == "slot-info") {
    info_->has_slot_records = true;
    return;
  }
  if (name == "cluster-asm-task" && value.find(":import:") != std::string_view::npos) {
    info_->has_slot_import = true;
  }
  if (info_->aux(name) || info_->aux_fields.size() == most_aux_fields) return;
  if (const auto seconds = parse_integer(value); seconds && name == "ctime") {
    if (*seconds > 0 && *seconds < INT64_MAX / 2000) info_->saved_at = *seconds * 1000;
  }
  info_->aux_fields.emplace_back(std::move(name), value);
}

void RecordParser::read_module_aux(KeySink& sink) {
  constexpr std::uint64_t before_keys = 1;
  constexpr std::uint64_t after_keys = 2;
  const ModuleId module{decoder_.length()};
  const std::uint64_t when =
      decoder_.length() == module_tag::unsigned_number ? decoder_.length() : 0;
  if (when != before_keys && when != after_keys) decoder_.fail("a module's aux record is invalid");
  std::string items;
  StringSink items_sink{items};
  decoder_.input().copy_while(items_sink, [this] { skip_module_items(decoder_); });
  sink.module_aux({module, when == after_keys, items});
}

void RecordParser::read_slot_import() {
  const std::string_view name = decoder_.string().substr(0, longest_aux_text);
  if (info_->slot_import_names.size() < most_slot_imports) {
    info_->slot_import_names.emplace_back(name);
  }
  for (std::uint64_t ranges = decoder_.length(); ranges != 0; --ranges) {
    decoder_.length();
    decoder_.length();
  }
  info_->has_slot_import = true;
}

Reader::Reader(ByteReader& input, FileFacts file)
    : input_(&input), info_(start_of_dump(input, std::move(file))), records_(input, info_) {
  DiscardingSink none;
  // Cached scripts follow the keys, and so stand here if there are none. They are left for the
  // sink.
  while (input.peek(1).starts_with(static_cast<char>(opcode::aux)) &&
         input.peek(5).substr(1, 4) != "\3lua") {
    records_.read_record(none);
  }
  settle_dialect(info_);
  look_ahead_for_slot_record(input, info_);
}

void Reader::drain_into(KeySink& sink) {
  while (records_.read_record(sink) != RecordKind::end) continue;

  if (info_.format->version >= first_version_with_checksum) {
    const std::uint64_t checksum_offset = input_->offset();
    if (input_->take_le<std::uint64_t>() == 0) {
      info_.checksum = ChecksumState::disabled;
    } else if (input_->ends_in_valid_checksum()) {
      info_.checksum = ChecksumState::verified;
    } else {
      throw Error{ErrorKind::damaged, "wrong checksum: some of the bytes before it have changed"}
          .in_file(input_->name())
          .at_offset(checksum_offset);
    }
  }
  info_.plain_size = input_->offset();
}

}  // namespace rdbkit::rdb
