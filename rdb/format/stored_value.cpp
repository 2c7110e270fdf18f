#include "rdb/format/stored_value.hpp"

#include <fmt/core.h>

#include "rdb/format/value_grammar.hpp"
#include "rdb/format/value_handlers.hpp"

namespace rdbkit::rdb {
namespace {

template <class Visit>
void walk_metadata_classes(Decoder& decoder, Visit visit) {
  for (std::uint64_t classes = decoder.length(); classes != 0; --classes) {
    visit(decoder.input().take_le<std::uint32_t>());
    skip_module_items(decoder);
  }
}

[[noreturn, gnu::noinline]] void refuse_value_type(const ByteReader& input, StoredForm form) {
  throw input.error(ErrorKind::unsupported, fmt::format("unknown value type {}", form.type_byte));
}

}  // namespace

StoredValue::StoredValue(Decoder& decoder, StoredForm form)
    : decoder_(&decoder), form_(form), type_(find_type(form)) {
  if (type_ == nullptr) refuse_value_type(decoder.input(), form);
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
  ValueGrammar<ReadHandler>::parse(*decoder_, form_, *type_, handler);
  sink.end_value();
}

void StoredValue::measure(ValueShape& shape) {
  consumed_ = true;
  const std::uint64_t start = decoder_->input().offset();
  MeasureHandler handler{*decoder_, shape};
  ValueGrammar<MeasureHandler>::parse(*decoder_, form_, *type_, handler);
  shape.end_value(decoder_->input().offset() - start);
}

void StoredValue::copy(ByteSink& sink) {
  decoder_->input().copy_while(sink, [this] { skip_if_unread(); });
}

void StoredValue::skip_if_unread() {
  if (consumed_) return;
  consumed_ = true;
  SkipHandler handler{*decoder_};
  ValueGrammar<SkipHandler>::parse(*decoder_, form_, *type_, handler);
}

void read_key_metadata(Decoder& decoder, std::string& body) {
  body.clear();
  StringSink sink{body};
  decoder.input().copy_while(
      sink, [&decoder] { walk_metadata_classes(decoder, [](std::uint32_t /*class_word*/) {}); });
}

std::vector<std::string> required_metadata_classes(std::string_view body) {
  // Not a module id's alphabet: the last two are swapped.
  constexpr std::string_view alphabet =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-";
  constexpr std::uint32_t skippable = 1;
  ByteReader input{body};
  Decoder decoder{input};
  std::vector<std::string> names;
  walk_metadata_classes(decoder, [&](std::uint32_t class_word) {
    if ((class_word & skippable) != 0) return;
    std::string& name = names.emplace_back();
    for (int shift = 26; shift >= 8; shift -= 6) name += alphabet[class_word >> shift & 63];
  });
  return names;
}

}  // namespace rdbkit::rdb
