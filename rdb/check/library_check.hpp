#pragma once

#include <optional>
#include <string_view>

#include "libcore/scripting/library_loader.hpp"
#include "rdb/check/check_target.hpp"
#include "rdb/check/findings.hpp"

namespace rdbkit::rdb {

/// Where a server meets a function library. One that it refuses stops it only in a dump.
enum class LibraryPlace { dump, record };

/// Loads a library as the target would, after the `others` if they are given. Returns what is wrong
/// with it, also if it loads and would miss a name when one of its functions is called.
std::optional<Finding> check_library(const CheckTarget& target, std::string_view code,
                                     LibraryPlace place, FunctionNames* others = nullptr);

}  // namespace rdbkit::rdb
