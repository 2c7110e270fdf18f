#pragma once

#include <optional>

#include "aof/source/source_files.hpp"
#include "libcore/io/byte_reader.hpp"

namespace rdbkit::aof {

/// Whether the bytes at hand in `input` start JSON Lines or lines of commands. Other text, such as
/// prose or a shell script, is neither. Throws Error if it is one of them in UTF-16.
std::optional<SourceFiles::Kind> kind_of_text(const ByteReader& input);

}  // namespace rdbkit::aof
