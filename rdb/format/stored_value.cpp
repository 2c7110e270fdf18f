#include "rdb/format/stored_value.hpp"

#include <fmt/core.h>

#include "rdb/format/value_grammar.hpp"
#include "rdb/format/value_handlers.hpp"

namespace rdbkit::rdb {

StoredValue::StoredValue(Decoder& decoder, StoredForm form)
    : decoder_(&decoder), form_(form), type_(find_type(form)) {
  if (type_ == nullptr) {
    throw decoder.input().error(ErrorKind::unsupported,
                                fmt::format("unknown value type {}", form.type_byte));
  }
}

void StoredValue::describe(KeyHeader& header) const {
  header.type = type_->type;
  header.encoding = type_->encoding;
  header.field_deadlines = type_->field_deadlines;
  header.module = {};
  if (type_->type == ValueType::module) {
    constexpr std::size_t longest_length = 9;
    ByteReader& input = decoder_->input();
    input.peek(longest_length);
    const std::uint64_t start = input.offset();
    header.module = {decoder_->length()};
    input.unread(input.offset() - start);
  }
}

void StoredValue::read(ValueSink& sink) {
  consumed_ = true;
  ReadHandler handler{*decoder_, sink};
  ValueGrammar{*decoder_, form_, *type_, handler}.parse();
  sink.end_value();
}

void StoredValue::measure(ValueShape& shape) {
  consumed_ = true;
  const std::uint64_t start = decoder_->input().offset();
  MeasureHandler handler{*decoder_, shape};
  ValueGrammar{*decoder_, form_, *type_, handler}.parse();
  shape.end_value(decoder_->input().offset() - start);
}

void StoredValue::copy(ByteSink& sink) {
  decoder_->input().copy_while(sink, [this] { skip_if_unread(); });
}

void StoredValue::skip_if_unread() {
  if (consumed_) return;
  consumed_ = true;
  SkipHandler handler{*decoder_};
  ValueGrammar{*decoder_, form_, *type_, handler}.parse();
}

void read_key_metadata(Decoder& decoder, std::string& body) {
  body.clear();
  StringSink sink{body};
  decoder.input().copy_while(sink, [&decoder] {
    for (std::uint64_t classes = decoder.length(); classes != 0; --classes) {
      decoder.input().skip(sizeof(std::uint32_t));
      skip_module_items(decoder);
    }
  });
}

}  // namespace rdbkit::rdb
