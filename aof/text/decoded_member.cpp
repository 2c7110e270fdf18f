#include "aof/text/decoded_member.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "libcore/base/key_text.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/flow/key.hpp"
#include "libcore/modules/json_forms.hpp"
#include "libcore/modules/json_printer.hpp"
#include "rdb/format/chunk.hpp"
#include "rdb/format/module_items.hpp"

namespace rdbkit::aof {
namespace {

/// A module with its default settings does not load a deeper one.
constexpr unsigned deepest_new_document = 127;

using NamedValue = std::pair<std::string_view, JsonValue>;

std::vector<NamedValue> members_by_name(JsonValue object) {
  std::vector<NamedValue> members;
  for (JsonValue child = object.begin(); child != object.end(); ++child) {
    const std::string_view name = child.text();
    members.emplace_back(name, ++child);
  }
  std::ranges::stable_sort(members, {}, &NamedValue::first);
  return members;
}

bool is_same_json(JsonValue one, JsonValue other) {
  if (one.kind() != other.kind()) return false;
  if (!one.is_container()) {
    return one.text() == other.text() || (one.kind() == JsonKind::number &&
                                          parse_double(one.text()) == parse_double(other.text()));
  }
  if (one.size() != other.size()) return false;
  if (one.kind() == JsonKind::object) {
    return std::ranges::equal(members_by_name(one), members_by_name(other),
                              [](const NamedValue& left, const NamedValue& right) {
                                return left.first == right.first &&
                                       is_same_json(left.second, right.second);
                              });
  }
  JsonValue counterpart = other.begin();
  for (const JsonValue item : one) {
    if (!is_same_json(item, counterpart)) return false;
    ++counterpart;
  }
  return true;
}

void append_document(std::string& out, JsonValue value, unsigned depth, const RowReader& reader) {
  if (value.kind() == JsonKind::string)
    return append_json_string(out, value.text(), KeyFormat::utf8);
  if (!value.is_container()) {
    if (value.kind() == JsonKind::number) reader.doubt_if_large({value, "decoded"});
    out += value.text();
    return;
  }
  if (depth == deepest_new_document) {
    throw Error{ErrorKind::limit, fmt::format("the document is nested more than {} deep", depth)};
  }
  const bool is_object = value.kind() == JsonKind::object;
  out += is_object ? '{' : '[';
  std::size_t written = 0;
  for (const JsonValue child : value) {
    if (written != 0) out += is_object && written % 2 == 1 ? ':' : ',';
    append_document(out, child, depth + 1, reader);
    ++written;
  }
  out += is_object ? '}' : ']';
}

}  // namespace

void require_unedited(JsonValue decoded, ModuleId module, std::string_view items,
                      const RowReader& reader) {
  modules::HeldItems held;
  held.begin(module);
  held.add(items);
  std::string text;
  StringSink sink{text};
  JsonWriter json{sink, reader.format().value_or(KeyFormat::escaped)};
  if (!modules::print_contents(held, json.open('['))) {
    return reader.doubt(
        "decoded",
        {ErrorKind::unsupported,
         "this release cannot decode the value, so it takes `hex` and ignores `decoded`"});
  }
  json.close(']').flush();
  ByteReader input{text};
  TextCursor cursor{input};
  JsonTree expected;
  expected.parse(cursor);
  if (is_same_json(decoded, expected.root().begin())) return;
  throw Error{ErrorKind::damaged, "`decoded` differs from what `value` holds"}.with_advice(
      module.name() == json_text_module().name()
          ? "remove the one that is out of date, as with jq -c 'del(.value)'"
          : "only a server can change this type; remove `decoded` to take `value` as it is");
}

ModuleId json_text_module() {
  return {module_named(modules::json_type_name)->bits | modules::json_version::text};
}

std::string json_items(JsonValue document, const RowReader& reader) {
  std::string text;
  append_document(text, document, 0, reader);
  std::array<char, 1 + rdb::max_length_size> start{static_cast<char>(rdb::module_tag::string)};
  text.insert(text.begin(), start.data(), rdb::write_length(&start[1], text.size()));
  return text += static_cast<char>(rdb::module_tag::end);
}

}  // namespace rdbkit::aof
