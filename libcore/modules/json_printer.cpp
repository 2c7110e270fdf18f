#include "libcore/modules/json_printer.hpp"

#include <cmath>
#include <string>

#include "libcore/base/key_text.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::modules {
namespace {

class JsonPrinter final : public Contents {
 public:
  explicit JsonPrinter(JsonWriter& json) : json_(&json) {}

  void begin_list(Order /*order*/) override { json_->open('['); }
  void end_list() override { json_->close(']'); }
  void begin_record() override { json_->open('{'); }
  void end_record() override { json_->close('}'); }
  void member(std::string_view name, FieldRole /*role*/) override { json_->name(escape(name)); }

  void number(std::uint64_t value) override { json_->number(value); }
  void real(double value) override { std::isnan(value) ? json_->word("nan") : json_->real(value); }
  void reals(std::span<const float> values) override {
    json_->open('[');
    for (const float value : values) real(value);
    json_->close(']');
  }
  void literal(std::string_view spelling) override { json_->literal(spelling); }
  void text(std::string_view text) override { json_->word(escape(text)); }
  void bytes(std::string_view bytes) override { json_->bytes(bytes); }

  void begin_blob() override { json_->begin_bytes(KeyFormat::hex); }
  void blob_piece(std::string_view piece) override { json_->add_bytes(piece); }
  void end_blob() override { json_->end_bytes(); }

 private:
  /// JSON's own escapes keep a string equal to the server's. It has none for a byte that is not
  /// UTF-8, so a string with one takes the escaped form of keys.
  std::string_view escape(std::string_view text) {
    escaped_.clear();
    append_json_string(escaped_, text, is_utf8(text) ? KeyFormat::utf8 : KeyFormat::escaped);
    return std::string_view{escaped_}.substr(1, escaped_.size() - 2);
  }

  JsonWriter* json_;
  std::string escaped_;
};

}  // namespace

bool print_contents(HeldItems& value, JsonWriter& json) {
  JsonPrinter printer{json};
  return value.decode(printer).has_value();
}

void print_decoded_member(HeldItems& value, JsonWriter& json) {
  // An unknown part may show only late in a value, so it is tried before anything is written.
  if (value.measure()) print_contents(value, json.name("decoded"));
}

}  // namespace rdbkit::modules
