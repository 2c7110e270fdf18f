#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rdbkit {

/// Takes the next line from `text`, and drops its LF, CRLF or CR.
std::string_view take_text_line(std::string_view& text);

/// Splits a line as servers split those of redis.conf and of a manifest: at white space, with
/// "double quotes" that know \n, \xHH and the like, and 'single quotes' that know only \'.
/// Empty if a quote is left open, or if no white space follows its end.
std::optional<std::vector<std::string>> split_words(std::string_view line);

}  // namespace rdbkit
