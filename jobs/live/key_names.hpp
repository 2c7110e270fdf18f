#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace rdbkit::jobs {

/// Names of keys, by database.
using KeyNames = std::map<std::uint32_t, std::vector<std::string>>;

}  // namespace rdbkit::jobs
