#pragma once

#include <optional>

#include "aof/log/record.hpp"
#include "libcore/io/byte_reader.hpp"

namespace rdbkit::aof {

/// Moves `input` from the start of a damaged record to the next record that can be trusted.
/// Returns false, at the end of the input, if there is none.
///
/// A log has no checksums, and a value may hold text that reads as records. So arguments whose
/// framing survives are stepped over whole, and a record counts only as the first of a run that
/// does not end the way a value does.
bool find_next_records(ByteReader& input, const Framing& damage);

/// Where in `bytes` the first run of records that can be trusted starts, if there is one.
std::optional<std::size_t> find_first_records(std::string_view bytes);

}  // namespace rdbkit::aof
