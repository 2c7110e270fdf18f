#pragma once

#include <string>
#include <string_view>

#include "libcore/modules/contents.hpp"
#include "libcore/modules/item_reader.hpp"

/// The forms in which a JSON document is saved. Each reader gives the document to `out`, and
/// reports damage through `items`. It throws UnknownLayout for one that nests too deeply.
///
/// The readers are our own because a general JSON library refuses what servers hold, such as
/// strings that are not UTF-8, and loses the spelling of numbers, on which memory depends.
namespace rdbkit::modules {

/// The encoding versions of the type.
namespace json_version {
inline constexpr unsigned nodes = 0;
inline constexpr unsigned text_with_index = 2;
inline constexpr unsigned text = 3;
inline constexpr unsigned cbor = 4;
}  // namespace json_version

/// The nested objects and arrays that servers take by default.
inline constexpr unsigned default_json_levels = 128;
/// The most that rdbkit reads.
inline constexpr unsigned deepest_json = 512;

void read_json_nodes(ItemReader& items, Contents& out);
void read_json_text(std::string_view text, const ItemReader& items, Contents& out);
void read_json_cbor(std::string_view cbor, const ItemReader& items, Contents& out);

/// The shortest JSON number that reads back as `value`, with a fraction or an exponent so that it
/// stays a float. JSON has no infinity or NaN, so those are damage.
std::string spell_json_float(double value, const ItemReader& items);

}  // namespace rdbkit::modules
