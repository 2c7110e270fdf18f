#pragma once

#include <optional>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/io/input_file.hpp"

namespace rdbkit::rdb {

// In each of these, `rest` stands just after the dump with which `file` starts.

/// Throws Error unless `rest` holds only padding or a replication mark.
void refuse_data_after_dump(const InputFile& file, ByteReader& rest);

/// Skips all of `rest`, as a server does when it loads the file as its dump. Warns if the bytes may
/// hold data. Returns nothing if there were none, or only a replication mark.
std::optional<TrailingBytes> pass_end_of_plain_dump(const InputFile& file, ByteReader& rest,
                                                    ChecksumState checksum,
                                                    const Diagnostics& diagnostics);

/// For a part of a log. If `rest` is just a replication mark, skips it with a warning, because a
/// server would refuse to load the part.
std::optional<TrailingBytes> pass_mark_in_log(ByteReader& rest, const Diagnostics& diagnostics);

/// Judges what follows the compressed data of a log's part, which has been read to its end. Zeros
/// get a warning. Anything else may have been more records, and is an Error.
void judge_compressed_tail_of_log(const InputFile& file, const Diagnostics& diagnostics);

}  // namespace rdbkit::rdb
