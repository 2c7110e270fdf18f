#pragma once

#include "libcore/keyspace/payload_codec.hpp"

namespace rdbkit::rdb {

/// The codec to give a keyspace. It has no state, and lasts as long as the program.
const PayloadCodec& payload_codec();

}  // namespace rdbkit::rdb
