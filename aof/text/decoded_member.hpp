#pragma once

#include <string>
#include <string_view>

#include "aof/text/row_reader.hpp"
#include "rdbkit/value_type.hpp"

/// An export shows a module's value twice: as the bytes of its items, and as `decoded`.
namespace rdbkit::aof {

/// Throws Error unless `decoded` is what an export of `items` shows, apart from the order of
/// members and the spelling of numbers. Otherwise an edit of it would be lost without a word.
void require_unedited(JsonValue decoded, ModuleId module, std::string_view items,
                      const RowReader& reader);

/// The type and the version in which json_items() saves a document.
ModuleId json_text_module();
/// The items of a JSON value that holds `document`.
std::string json_items(JsonValue document, const RowReader& reader);

}  // namespace rdbkit::aof
