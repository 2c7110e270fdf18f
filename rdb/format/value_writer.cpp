#include "rdb/format/value_writer.hpp"

#include <algorithm>
#include <string>

#include "libcore/base/phrase_format.hpp"
#include "libcore/flow/unpack.hpp"
#include "rdb/format/type_bytes.hpp"
#include "rdb/format/value_grammar.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {
namespace {

using listpack::has_disputed_entry;

/// The earliest deadline in a listpack of triples, or 0 if it has none. Empty unless the fields
/// are in the order that Redis relies on: by deadline, and those without one last.
std::optional<UnixMs> first_of_ordered_deadlines(std::string_view bytes) {
  std::optional<UnixMs> first;
  UnixMs previous = 0;
  for (listpack::Cursor entries{bytes}; !entries.at_end();) {
    entries.next();
    entries.next();
    const auto deadline = packed_deadline(entries.next());
    if (deadline.value_or(INT64_MAX) < previous || deadline > latest_redis_field_deadline) {
      return std::nullopt;
    }
    previous = deadline.value_or(INT64_MAX);
    if (!first) first = deadline;
  }
  return first.value_or(0);
}

/// Whether the key comes from a dump in which its name is no shorter than its text. Trying again
/// to compress such names would take a fifth of the time that copying small keys takes.
bool has_uncompressed_name(const KeyHeader& header) {
  constexpr std::size_t type_and_length = 2;
  constexpr std::size_t access_record = 2;
  const std::size_t least_prefixes =
      (header.deadline ? 1 + sizeof(UnixMs) : 0) +
      (header.idle_seconds || header.lfu_counter ? access_record : 0);
  return header.header_bytes >= least_prefixes + type_and_length + header.name.size();
}

/// For a value that is one listpack or, before Redis 7.0, one ziplist.
std::uint8_t container_type_byte(ValueType type, const Features& features) {
  switch (type) {
    case ValueType::set: return type_byte::set_listpack;
    case ValueType::zset:
      return features.listpacks ? type_byte::zset_listpack : type_byte::zset_ziplist;
    case ValueType::hash:
      return features.listpacks ? type_byte::hash_listpack : type_byte::hash_ziplist;
    case ValueType::string:
    case ValueType::list:
    case ValueType::stream:
    case ValueType::array:
    case ValueType::module: break;
  }
  fail_unexpected_type(type);
}

}  // namespace

void ValueWriter::write(const KeyHeader& header, std::optional<std::string_view> name,
                        ValueReader& value) {
  name_ = name;
  name_stays_plain_ = has_uncompressed_name(header);
  if (!header.metadata.empty()) {
    if (!target_.features.key_metadata) refuse("key metadata");
    out_->byte(opcode::key_metadata);
    out_->write(header.metadata);
  }
  const auto form = value.stored_form();
  if (form && can_copy(*form)) {
    write_type(form->type_byte);
    value.copy(*out_);
  } else {
    value.read(*this);
  }
}

bool ValueWriter::can_copy(StoredForm form) const {
  if (!format_has_type(target_.format, form)) return false;
  // A value with listpacks is read, so that each can be checked against the target before it is
  // copied. A zipmap is always rewritten: it comes from a dump without a checksum, and servers
  // refuse some zipmaps that were once valid.
  const TypeInfo& type = *find_type(form);
  return type.type != ValueType::stream && type.encoding != StoredEncoding::listpack &&
         type.encoding != StoredEncoding::listpack_nodes && type.encoding != StoredEncoding::zipmap;
}

void ValueWriter::refuse(std::string_view what) const {
  throw Error{ErrorKind::unsupported, target_.title() + " cannot hold " + std::string{what}};
}

void ValueWriter::write_type(std::uint8_t type) {
  type_ = type;
  out_->byte(type);
  if (!name_) return;
  if (name_stays_plain_) return out_->plain_string(*name_);
  out_->string(*name_);
}

void ValueWriter::begin_value(const ValueStart& start) {
  start_ = start;
  if (holds_list_nodes()) {
    write_type(target_.features.listpacks ? type_byte::list_listpack_nodes
                                          : type_byte::list_ziplist_nodes);
    out_->length(start.parts);
    return;
  }
  // The type byte of a single container depends on what is inside it.
  if (start.encoding != StoredEncoding::plain) return;

  switch (start.type) {
    case ValueType::string: write_type(type_byte::string); return out_->begin_string(start.parts);
    case ValueType::module: write_type(type_byte::module); return out_->length(start.module.bits);
    case ValueType::stream: return begin_stream();
    case ValueType::array: return begin_array();
    case ValueType::hash: return begin_hash(start.parts);
    case ValueType::list: return begin_items(type_byte::list, start.parts);
    case ValueType::set: return begin_items(type_byte::set, start.parts);
    case ValueType::zset: return begin_items(type_byte::zset, start.parts);
  }
}

void ValueWriter::end_value() {
  if (start_.type == ValueType::string) out_->end_string();
  if (start_.type == ValueType::stream) end_stream();
}

void ValueWriter::begin_items(std::uint8_t type, std::uint64_t count) {
  write_type(type);
  out_->length(count);
}

void ValueWriter::begin_hash(std::uint64_t count) {
  if (!start_.field_deadlines || !target_.features.field_deadlines) {
    write_type(type_byte::hash);
  } else if (target_.format.dialect == Dialect::valkey) {
    write_type(type_byte::valkey_hash_deadlines);
  } else {
    write_type(type_byte::hash_deadlines);
    deadline_base_ = std::clamp<UnixMs>(start_.earliest_field_deadline.value_or(1), 1,
                                        latest_redis_field_deadline);
    out_->fixed(deadline_base_);
  }
  out_->length(count);
}

void ValueWriter::begin_array() {
  if (!target_.features.arrays) refuse("an array");
  write_type(type_byte::array);
  out_->length(start_.parts);
  out_->length(start_.array_cursor ? 1 : 0);
  if (start_.array_cursor) out_->length(*start_.array_cursor);
}

void ValueWriter::element(std::string_view element) {
  if (type_ == type_byte::list_ziplist_nodes) {
    ziplist_.clear();
    ziplist_.append(Element::compact(element));
    out_->string(ziplist_.finish());
    return;
  }
  if (type_ == type_byte::list_listpack_nodes) out_->length(list_node::single_element);
  out_->string(element);
}

void ValueWriter::member(std::string_view member, double score) {
  out_->string(member);
  out_->fixed(score);
}

void ValueWriter::field(std::string_view name, std::string_view value,
                        std::optional<UnixMs> deadline) {
  if (type_ == type_byte::hash && deadline) refuse("the deadline of a hash field");
  if (type_ == type_byte::hash_deadlines) {
    if (deadline > latest_redis_field_deadline) refuse("a field deadline after the year 10889");
    out_->length(deadline ? static_cast<std::uint64_t>(std::max(*deadline, deadline_base_) -
                                                       deadline_base_ + 1)
                          : 0);
  }
  out_->string(name);
  out_->string(value);
  if (type_ == type_byte::valkey_hash_deadlines) {
    out_->fixed<UnixMs>(deadline ? std::max<UnixMs>(*deadline, 1) : -1);
  }
}

void ValueWriter::array_item(std::uint64_t index, std::string_view value) {
  out_->length(index);
  out_->length(array_tag::string);
  out_->string(value);
}

void ValueWriter::intset(const Packed& packed) {
  write_type(type_byte::set_intset);
  write_packed(packed);
}

void ValueWriter::listpack(const ValueStart& start, const Packed& packed) {
  if (holds_list_nodes()) return write_list_node(packed);
  if (write_whole_listpack(packed)) return;
  const std::size_t entries = listpack::count(packed.bytes);
  switch (start.type) {
    case ValueType::set: begin_items(type_byte::set, entries); break;
    case ValueType::zset: begin_items(type_byte::zset, entries / 2); break;
    case ValueType::hash: begin_hash(entries / (start.field_deadlines ? 3 : 2)); break;
    case ValueType::string:
    case ValueType::list:
    case ValueType::stream:
    case ValueType::array:
    case ValueType::module: fail_unexpected_type(start.type);
  }
  ValueSink::listpack(start, packed);
}

bool ValueWriter::write_whole_listpack(const Packed& packed) {
  const Features& features = target_.features;
  if (start_.type == ValueType::set && !features.listpack_sets) return false;
  if (start_.field_deadlines && !features.packed_field_deadlines) return false;
  if (!features.listpacks) {
    write_type(container_type_byte(start_.type, features));
    write_as_ziplist(packed.bytes);
    return true;
  }
  if (has_disputed_entry(packed.bytes)) return false;

  if (start_.field_deadlines) {
    const auto earliest = first_of_ordered_deadlines(packed.bytes);
    if (!earliest) return false;
    write_type(type_byte::hash_listpack_deadlines);
    out_->fixed(*earliest);
  } else {
    write_type(container_type_byte(start_.type, features));
  }
  write_packed(packed);
  return true;
}

void ValueWriter::write_list_node(const Packed& packed) {
  if (type_ == type_byte::list_ziplist_nodes) return write_as_ziplist(packed.bytes);
  // A node of its own holds such an element safely on every release. The number of nodes has
  // been written, so one among several can only take the target's form.
  if (has_disputed_entry(packed.bytes) && listpack::count(packed.bytes) == 1) {
    return ValueSink::listpack(start_, packed);
  }
  out_->length(list_node::listpack);
  write_in_target_form(packed);
}

void ValueWriter::write_in_target_form(const Packed& packed) {
  if (!target_.backlen_is_certain && has_disputed_entry(packed.bytes)) {
    if (values_are_targets_own_) return write_packed(packed);
    throw Error{ErrorKind::unsupported,
                "releases disagree on how a listpack stores an element of this size, and it is "
                "not known which side " +
                    target_.title() + " takes"}
        .with_advice(phrase("name a target whose form is known, or leave the key out with {}",
                            Remedy::excluded_patterns));
  }
  if (listpack::conflicts_with(packed.bytes, target_.backlen)) {
    out_->string(listpack::with_backlen_form(packed.bytes, target_.backlen));
  } else {
    write_packed(packed);
  }
}

void ValueWriter::write_packed(const Packed& packed) {
  if (packed.stored.empty()) {
    out_->string(packed.bytes);
  } else {
    out_->write(packed.stored);
  }
}

void ValueWriter::write_as_ziplist(std::string_view listpack) {
  ziplist_.clear();
  for (listpack::Cursor entries{listpack}; !entries.at_end();) ziplist_.append(entries.next());
  out_->string(ziplist_.finish());
}

}  // namespace rdbkit::rdb
