#pragma once

#include <optional>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/io/input_file.hpp"

namespace rdbkit::aof {

/// Reads `rest`, which follows the dump in `file`, to its end, as a server ignores it when it loads
/// the file as its dump. Warns if it may hold data. Returns nothing if there is nothing to tell.
std::optional<TrailingBytes> pass_end_of_plain_dump(const InputFile& file, ByteReader& rest,
                                                    ChecksumState checksum,
                                                    const Diagnostics& diagnostics);

/// For the dump with which a part of a log starts: passes over a replication mark that ends the
/// part, with a warning, since a server refuses it there.
std::optional<TrailingBytes> pass_mark_in_log(ByteReader& rest, const Diagnostics& diagnostics);

/// Judges what follows the compressed data of a log's part, which has been read to its end. Zeros
/// get a warning. Anything else may have been more records, and is an Error.
void judge_compressed_tail_of_log(const InputFile& file, const Diagnostics& diagnostics);

}  // namespace rdbkit::aof
