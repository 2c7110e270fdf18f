#pragma once

#include <string_view>

#include "libcore/profile/settings.hpp"

namespace rdbkit {

/// Whether `server` has a setting that rdbkit uses, given by its current name. A server does not
/// start if its configuration names one that it lacks. rdbkit's own settings count as present.
bool has_setting(const Server& server, std::string_view name);

/// Whether the server gets past the header of a dump in `format`. Under `rdb-version-check relaxed`
/// it takes more than Server::loads() says, and fails only on a type that it does not know.
bool takes_format(const Profile& target, RdbFormat format);

}  // namespace rdbkit
