#pragma once

#include <array>
#include <string_view>

namespace rdbkit {

/// In lower case. It needs no destructor, so Lua's errors may jump past it.
using Sha1Hex = std::array<char, 40>;

Sha1Hex sha1_hex(std::string_view bytes);

}  // namespace rdbkit
