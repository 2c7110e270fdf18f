#pragma once

#include "libcore/flow/source_info.hpp"
#include "libcore/io/byte_reader.hpp"

namespace rdbkit::rdb {

/// Notes in `info` whether a slot record precedes the first key, so that a cluster node's dump is
/// known as one before its keys are sized. `input` stands before the keys, and does not move.
/// It sees only the bytes at hand, so very large libraries or module data can hide the record.
void look_ahead_for_slot_record(ByteReader& input, SourceInfo& info);

}  // namespace rdbkit::rdb
