#pragma once

#include <string_view>

namespace rdbkit {

/// Redis 8 has vector sets built in, but saves them as a module's values.
inline constexpr std::string_view vector_set_module = "vectorset";

}  // namespace rdbkit
