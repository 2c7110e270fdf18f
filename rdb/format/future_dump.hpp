#pragma once

#include <optional>
#include <string>

#include "libcore/io/byte_reader.hpp"

namespace rdbkit::rdb {

/// Such as "Redis 9.0.1", if `input` starts with a header that no server in the table loads, and
/// then names a later release as its writer. That tells a new format from a damaged header.
/// Consumes nothing.
std::optional<std::string> writer_of_future_dump(ByteReader& input);

}  // namespace rdbkit::rdb
