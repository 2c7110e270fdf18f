#pragma once

#include <optional>
#include <string_view>

#include "libcore/io/byte_reader.hpp"

namespace rdbkit {

/// Whether these are the first bytes of a dump, a log or an empty file.
bool starts_like_plain_data(std::string_view start);

bool is_all_zeros(std::string_view bytes);

/// An error that says what the input looks like, if it is something that people hand over by
/// mistake: an archive, an error page, a dump mangled as text. Consumes nothing.
std::optional<Error> recognise_mistaken_file(ByteReader& input);

/// The error for input that is neither a dump nor a log: the above, or its first bytes.
Error unrecognised_file(ByteReader& input);

}  // namespace rdbkit
