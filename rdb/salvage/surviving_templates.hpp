#pragma once

#include <cstddef>

#include "libcore/flow/rdb_format.hpp"
#include "libcore/io/mapped_bytes.hpp"
#include "rdb/format/hash_templates.hpp"

namespace rdbkit::rdb {

/// The hash templates of a damaged dump that can be trusted. A wrong name in one would go into
/// every hash that uses it, so a template that touches the damage is left out.
HashTemplates surviving_templates(const MappedBytes& dump, RdbFormat format,
                                  std::size_t first_record);

}  // namespace rdbkit::rdb
