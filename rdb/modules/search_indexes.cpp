#include "rdb/modules/search_indexes.hpp"

#include <cstdint>
#include <string_view>

#include "libcore/base/text.hpp"
#include "libcore/encoding/string_decoder.hpp"
#include "libcore/io/byte_reader.hpp"
#include "libcore/modules/item_reader.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {
namespace {

using namespace std::string_view_literals;
using modules::ItemReader;
using Names = std::set<std::string>;

constexpr std::string_view redisearch_indexes = "ft_index0";
constexpr std::string_view redisearch_dictionaries = "scdtype00";
constexpr std::string_view valkey_search_record = "Vk-Search";

void skip_strings(ItemReader& items, std::uint64_t count) {
  for (; count != 0; --count) items.string();
}

/// The layout of an index's fields changes with nearly every release. The rule that follows them
/// does not, and starts with "HASH" or "JSON" and a list of prefixes, so this looks for that. It
/// moves past the prefixes.
void skip_fields_and_prefixes(StringDecoder& decoder, ItemReader& items) {
  bool follows_kind = false;
  std::uint64_t prefixes = 0;
  while (true) {
    const std::uint64_t tag = decoder.length();
    if (tag == modules::item_tag::string) {
      const std::string_view text = decoder.string();
      if (prefixes != 0) return skip_strings(items, prefixes - 1);
      follows_kind = text == "HASH\0"sv || text == "JSON\0"sv;
      continue;
    }
    if (tag == modules::item_tag::unsigned_number || tag == modules::item_tag::signed_number) {
      const std::uint64_t number = decoder.length();
      prefixes = follows_kind ? number : 0;
    } else if (tag == modules::item_tag::float64) {
      decoder.input().skip(sizeof(double));
      prefixes = 0;
    } else {
      items.fail("an index has no rule");
    }
    follows_kind = false;
  }
}

/// Moves past what follows an index's name.
void skip_definition(StringDecoder& decoder, ItemReader& items, unsigned version) {
  constexpr std::uint64_t has_stopwords = 0x08;
  constexpr std::uint64_t has_synonyms = 0x100;
  constexpr unsigned first_version_with_index_all = 24;
  const std::uint64_t flags = items.number();
  skip_fields_and_prefixes(decoder, items);
  // A filter, and the fields for language, score and payload. Each may be absent.
  for (int option = 0; option < 4; ++option) skip_strings(items, items.number());
  items.real();    // the default score
  items.number();  // the default language
  if (version >= first_version_with_index_all) items.number();
  if ((flags & has_stopwords) != 0) skip_strings(items, items.number());
  for (std::uint64_t terms = (flags & has_synonyms) != 0 ? items.number() : 0; terms != 0;
       --terms) {
    items.string();
    skip_strings(items, items.number());
  }
  items.number();                       // the time after which a temporary index goes
  skip_strings(items, items.number());  // aliases
}

void read_redisearch(StringDecoder& decoder, unsigned version, Names& names) {
  ItemReader items{decoder};
  for (std::uint64_t left = items.number(); left != 0; --left) {
    const std::string_view name = items.string();
    if (!name.ends_with('\0')) items.fail("an index's name is not terminated");
    names.emplace(name.substr(0, name.size() - 1));
    skip_definition(decoder, items, version);
  }
  items.end();
}

std::uint64_t take_varint(ByteReader& input) {
  std::uint64_t number = 0;
  for (unsigned shift = 0; shift < 64; shift += 7) {
    const std::uint8_t byte = input.take_byte();
    number |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) return number;
  }
  throw input.error(ErrorKind::damaged, "a number is too long");
}

/// A field of a protobuf message, which is a number or else bytes.
struct MessageField {
  std::uint64_t number = 0;
  std::string_view bytes;
};

/// Protobuf leaves out a field that is zero or empty, so that is what a missing one gives.
MessageField find_field(std::string_view message, std::uint64_t wanted) {
  enum WireType : std::uint8_t { varint = 0, fixed64 = 1, sized = 2, fixed32 = 5 };
  ByteReader input{message};
  while (!input.at_end()) {
    const std::uint64_t key = take_varint(input);
    MessageField field;
    switch (key & 7U) {
      case varint: field.number = take_varint(input); break;
      case fixed64: input.skip(8); break;
      case sized: field.bytes = input.take(take_varint(input)); break;
      case fixed32: input.skip(4); break;
      default: throw input.error(ErrorKind::damaged, "a field has an unknown form");
    }
    if (key >> 3U == wanted) return field;
  }
  return {};
}

/// The record is a list of sections. Each is a protobuf message and some attachments, which are a
/// header and chunks up to an empty one.
void read_valkey_search(StringDecoder& decoder, Names& names) {
  constexpr std::uint64_t attachments_field = 2;
  constexpr std::uint64_t schema_field = 3;
  constexpr std::uint64_t name_field = 1;
  ItemReader items{decoder};
  items.number();  // the oldest release that reads it
  for (std::uint64_t sections = items.number(); sections != 0; --sections) {
    const std::string_view section = items.string();
    if (const std::string_view schema = find_field(section, schema_field).bytes; !schema.empty()) {
      names.emplace(find_field(schema, name_field).bytes);
    }
    for (std::uint64_t left = find_field(section, attachments_field).number; left != 0; --left) {
      items.string();
      while (!items.string().empty()) continue;
    }
  }
  items.end();
}

}  // namespace

void SearchIndexes::add_from(const ModuleAux& aux) {
  const std::string module = aux.module.name();
  ByteReader input{aux.items};
  StringDecoder decoder{input};
  try {
    if (module == redisearch_indexes) read_redisearch(decoder, aux.module.version(), names);
    if (module == valkey_search_record) read_valkey_search(decoder, names);
  } catch (const Error&) {
    // The items are well formed, so this is likelier a new layout than damage.
    has_unnamed = true;
  }
}

std::string describe(const SearchIndexes& indexes) {
  if (indexes.names.empty()) {
    return indexes.has_unnamed ? "search indexes whose names rdbkit cannot read" : "";
  }
  std::string text = indexes.names.size() == 1 ? "the search index " : "the search indexes ";
  for (const std::string& name : indexes.names) {
    text += (name == *indexes.names.begin() ? "" : ", ") + quote(name);
  }
  return indexes.has_unnamed ? text + ", and perhaps others" : text;
}

bool is_empty_search_record(const ModuleAux& aux) {
  const std::string module = aux.module.name();
  // Nothing but the terminator, or a count of zero before it.
  return (module == redisearch_indexes || module == redisearch_dictionaries) &&
         (aux.items == "\0"sv || aux.items == "\2\0\0"sv);
}

}  // namespace rdbkit::rdb
