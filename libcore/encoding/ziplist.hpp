#pragma once

#include <string_view>

#include "libcore/encoding/listpack.hpp"

/// The two containers that listpacks replaced. They are converted as they are read, so that
/// nothing else needs to know them. Both functions throw Error with kind `damaged`.
namespace rdbkit {

/// Appends the entries of a ziplist, which Redis wrote up to 6.2.
void convert_ziplist(std::string_view ziplist, listpack::Builder& out);

/// Appends the fields and values of a zipmap, which Redis wrote up to 2.4.
void convert_zipmap(std::string_view zipmap, listpack::Builder& out);

}  // namespace rdbkit
