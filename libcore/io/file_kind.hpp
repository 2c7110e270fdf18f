#pragma once

#include <optional>

#include "libcore/io/byte_reader.hpp"

namespace rdbkit {

/// An error that says what the input looks like, if it is something that people hand over by
/// mistake: an archive, an error page, a dump mangled as text. Consumes nothing.
std::optional<Error> recognise_mistaken_file(ByteReader& input);

/// The error for input that is neither a dump nor a log: the above, or its first bytes.
Error unrecognised_file(ByteReader& input);

}  // namespace rdbkit
