#pragma once

#include <string>
#include <string_view>

namespace rdbkit::tools {

/// The files of report/page as one page, which shows `json` and needs no network.
std::string html_page(std::string_view json);

}  // namespace rdbkit::tools
