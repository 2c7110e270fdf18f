#include "rdb/modules/json_downgrade.hpp"

#include <array>
#include <string>

#include "libcore/modules/json_forms.hpp"
#include "libcore/modules/json_printer.hpp"
#include "rdb/format/chunk.hpp"
#include "rdb/format/module_items.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {

bool needs_json_as_text(const Server& target, ModuleId module) {
  constexpr Release first_candidate_for_8_8{8, 7, 0};
  if (module.name() != modules::json_type_name) return false;
  const bool is_valkey = target.family == Family::valkey;
  if (module.version() == modules::json_version::text_with_index) return is_valkey;
  return module.version() == modules::json_version::cbor &&
         (is_valkey || target.release < first_candidate_for_8_8);
}

JsonDowngrade::JsonDowngrade(const KeyHeader& header, ValueReader& document)
    : header_(header), document_(&document) {
  header_.module.bits = header.module.bits - header.module.version() + modules::json_version::text;
}

void JsonDowngrade::read(ValueSink& sink) {
  document_->read(held_);
  std::string text;
  StringSink text_sink{text};
  JsonWriter json{text_sink, KeyFormat::escaped};
  if (!modules::print_contents(held_.items(), json)) {
    throw Error{ErrorKind::unsupported, "the JSON document is in a form that rdbkit does not know"}
        .in_key(std::string{header_.name});
  }
  json.flush();

  sink.begin_value({.type = ValueType::module, .module = header_.module});
  std::array<char, 1 + max_length_size> start{static_cast<char>(module_tag::string)};
  sink.module_piece({start.data(), write_length(&start[1], text.size())});
  text += static_cast<char>(module_tag::end);
  sink.module_piece(text);
  sink.end_value();
}

}  // namespace rdbkit::rdb
