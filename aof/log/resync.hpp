#pragma once

#include <optional>

#include "aof/log/record.hpp"
#include "libcore/io/byte_reader.hpp"

namespace rdbkit::aof {

/// Moves `input` from the start of a damaged record to the next record that can be trusted.
/// Returns false, at the end of the input, if there is none.
///
/// A log has no checksums, and a value may hold text that reads as records. So it steps over each
/// argument whose framing is intact, and accepts a record only if the records after it do not end
/// the way a value does. rdb/salvage/README.md has more.
bool find_next_records(ByteReader& input, const Framing& damage);

/// Where in `bytes` the first run of records that can be trusted starts, if there is one.
std::optional<std::size_t> find_first_records(std::string_view bytes);

}  // namespace rdbkit::aof
