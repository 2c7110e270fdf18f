#pragma once

#include <cstddef>
#include <string>
#include <string_view>

/// Fitting printable UTF-8 to a terminal.
namespace rdbkit {

/// The columns that `text` takes: two for East Asian characters and emoji, none for accents.
std::size_t display_width(std::string_view text);

/// `text` in at most `width` columns, with "..." in place of its middle if it is wider.
std::string shorten(std::string_view text, std::size_t width);

/// Breaks `text` at spaces into lines of `width` columns. The first starts with `lead`, and the
/// others are indented as far. The result ends with a line break.
std::string wrap_text(std::string_view text, std::size_t width, std::string_view lead = {});

}  // namespace rdbkit
