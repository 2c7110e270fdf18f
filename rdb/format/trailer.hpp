#pragma once

#include <cstddef>

#include "libcore/flow/rdb_format.hpp"
#include "libcore/io/byte_reader.hpp"

namespace rdbkit::rdb {

/// The hexadecimal mark that ends a diskless replication. `redis-cli --rdb -` leaves it in place.
inline constexpr std::size_t replication_mark_size = 40;

/// What follows a dump's checksum. A server that loads the file as its dump ignores all of these.
enum class Trailer {
  nothing,
  mark,     ///< A replication mark, and then the end.
  padding,  ///< Only zeros and line ends, perhaps after a replication mark.
  log,      ///< Log records: the dump was a preamble.
  dump,     ///< A second dump, perhaps after padding.
  other,
};

/// Tells what follows a dump. Consumes only a replication mark and padding.
Trailer read_trailer(ByteReader& input);

/// Whether ignoring it may lose data.
inline bool may_hold_data(Trailer trailer) {
  return trailer == Trailer::log || trailer == Trailer::dump || trailer == Trailer::other;
}

/// Consumes the bytes with which Dragonfly fills the last block of a file, if they are all that is
/// left. They need not be zeros. `input` must stand just after a dump in `format`.
void skip_block_padding(ByteReader& input, RdbFormat format);

/// Whether what stands next is Trailer::log. Consumes nothing.
bool records_follow(ByteReader& input);

/// Consumes a replication mark, if it is all that is left.
bool skip_final_mark(ByteReader& input);

}  // namespace rdbkit::rdb
