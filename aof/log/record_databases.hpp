#pragma once

#include <string_view>
#include <vector>

#include "aof/log/record.hpp"

namespace rdbkit::aof {

/// The arguments of a record that are numbers of databases. The engine must have its command.
std::vector<std::string_view> databases_named_by(const Record& record);

}  // namespace rdbkit::aof
