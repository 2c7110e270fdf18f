#pragma once

#include <string>
#include <string_view>

#include "libcore/profile/settings.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit {

/// `name` in lower case, with its old spellings replaced.
std::string current_setting_name(std::string_view name);

/// Every setting, a module's included, is a word of a few kinds of characters. So a dump or a YAML
/// file given by mistake can be refused instead of being ignored line by line.
bool could_name_a_setting(std::string_view name);

/// Both take a current name.
bool is_known_setting(std::string_view name);
bool takes_several_arguments(std::string_view name);

/// The known setting that `name` is most likely a slip for, or empty.
std::string_view similar_setting(std::string_view name);

/// The same, but only if `name` is nearer to it than any other real setting of a server is.
std::string_view misspelt_setting(std::string_view name);

/// Applies a known setting. Throws Error with kind `usage` for a bad value.
void apply_setting(const Config::Entry& entry, Settings& settings);

}  // namespace rdbkit
