#pragma once

#include "libcore/modules/contents.hpp"
#include "libcore/modules/figures.hpp"
#include "libcore/modules/item_reader.hpp"

/// One decoder for each row of the registry. A decoder reads all of a value's items but the
/// terminator, gives what they hold to `out`, and returns the value's figures. `version` is one
/// that its row lists.
namespace rdbkit::modules {

/// A decoder throws this where a later release has extended the layout and kept its version.
struct UnknownLayout {};

Figures decode_json(ItemReader& items, unsigned version, Contents& out);
Figures decode_bloom_filter(ItemReader& items, unsigned version, Contents& out);
Figures decode_cuckoo_filter(ItemReader& items, unsigned version, Contents& out);
Figures decode_count_min_sketch(ItemReader& items, unsigned version, Contents& out);
Figures decode_top_k(ItemReader& items, unsigned version, Contents& out);
Figures decode_t_digest(ItemReader& items, unsigned version, Contents& out);
Figures decode_time_series(ItemReader& items, unsigned version, Contents& out);
Figures decode_vector_set(ItemReader& items, unsigned version, Contents& out);

}  // namespace rdbkit::modules
