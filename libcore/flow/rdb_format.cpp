#include "libcore/flow/rdb_format.hpp"

#include <fmt/core.h>

namespace rdbkit {

std::string RdbFormat::header() const {
  return dialect == Dialect::valkey ? fmt::format("VALKEY{:03}", version)
                                    : fmt::format("REDIS{:04}", version);
}

}  // namespace rdbkit
