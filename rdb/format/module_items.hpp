#pragma once

#include "libcore/modules/item_reader.hpp"
#include "rdb/format/decoder.hpp"

namespace rdbkit::rdb {

namespace module_tag = modules::item_tag;

/// Moves past a module's items and their terminator, which needs no knowledge of the module.
inline void skip_module_items(Decoder& decoder) { modules::ItemReader{decoder}.skip_rest(); }

}  // namespace rdbkit::rdb
