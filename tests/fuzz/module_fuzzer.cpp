// A byte that chooses a module type, one that chooses its version, and the value's items. The value
// is measured, digested and printed, and all three must agree on it. The items are also read as
// the record of each search module.

#include <array>
#include <optional>
#include <string>

#include "libcore/flow/key.hpp"
#include "libcore/flow/module_digest.hpp"
#include "libcore/modules/json_forms.hpp"
#include "libcore/modules/json_printer.hpp"
#include "rdb/format/chunk.hpp"
#include "rdb/modules/search_indexes.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

namespace {

ModuleId module_id(std::string_view name, unsigned version) {
  return {module_named(name).value().bits | version};
}

std::string printed(modules::HeldItems& value) {
  std::string text;
  StringSink sink{text};
  JsonWriter json{sink, KeyFormat::escaped};
  fuzz::require(modules::print_contents(value, json), "what is digested can be printed");
  json.flush();
  return text;
}

ModuleDigest digest_as_document(const std::string& text) {
  std::array<char, 1 + rdb::max_length_size> start{static_cast<char>(modules::item_tag::string)};
  modules::HeldItems document;
  document.begin(module_id(modules::json_type_name, modules::json_version::text));
  document.add({start.data(), rdb::write_length(&start[1], text.size())});
  document.add(text + '\0');
  return digest_module_value(document);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view input = fuzz::as_text(data, size);
  const auto types = modules::module_types();
  const std::string_view name = types[fuzz::take_choice(input) % types.size()].name;
  const unsigned version = fuzz::take_choice(input) % 10U;
  rdb::SearchIndexes indexes;
  indexes.add_from({.module = module_id("ft_index0", 20 + version), .items = input});
  indexes.add_from({.module = module_id("Vk-Search", 1), .items = input});

  modules::HeldItems value;
  value.begin(module_id(name, version));
  value.add(input);

  std::optional<modules::Figures> figures;
  ModuleDigest digest;
  const bool is_measured = fuzz::attempt([&] { figures = value.measure(); });
  if (!fuzz::attempt([&] { digest = digest_module_value(value); })) return 0;
  fuzz::require(is_measured, "what can be read can be measured");
  fuzz::require(figures.has_value() == digest.is_decoded, "both depths know the same layouts");
  if (!digest.is_decoded) return 0;

  // An Error here is a finding: whatever is printed must be JSON.
  const ModuleDigest again = digest_as_document(printed(value));
  if (again.is_decoded && name == modules::json_type_name &&
      version == modules::json_version::cbor) {
    fuzz::require(again.content == digest.content, "a document is the same as text");
  }
  return 0;
}
