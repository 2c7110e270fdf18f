#pragma once

#include "libcore/base/json_writer.hpp"
#include "libcore/modules/held_items.hpp"

namespace rdbkit::modules {

/// Writes what a value holds as one JSON value on one line: a JSON document as itself, with its
/// numbers as they are spelled. Returns false, having perhaps written a part, if the value cannot
/// be decoded.
bool print_contents(HeldItems& value, JsonWriter& json);

/// Adds the member `decoded` to an open object, if the value can be decoded.
void print_decoded_member(HeldItems& value, JsonWriter& json);

}  // namespace rdbkit::modules
