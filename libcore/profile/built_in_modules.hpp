#pragma once

#include <string_view>

#include "libcore/modules/registry.hpp"

namespace rdbkit {

/// Redis 8 has vector sets built in, but saves them as a module's values.
inline constexpr std::string_view vector_set_module = modules::vector_set_type_name;

}  // namespace rdbkit
