#pragma once

#include <cstdint>
#include <string_view>

#include "libcore/profile/settings.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

/// Whether `server` has a setting that rdbkit uses, given by its current name. A server does not
/// start if its configuration names one that it lacks. rdbkit's own settings count as present.
bool has_setting(const Server& server, std::string_view name);

bool has_relaxed_version_check(const Profile& target);

/// Whether the server gets past the header of a dump in `format`. Under `rdb-version-check relaxed`
/// it takes more than Server::loads() says, and fails only on a type that it does not know.
bool takes_format(const Profile& target, RdbFormat format);

/// Whether the server looks inside each compact value that it loads.
bool sanitizes_dumps(const Profile& target);

/// Whether a command that fails while the server loads its log stops it, instead of being skipped.
bool panics_on_failed_record(const Profile& target);

/// Says that `target` does not have the database `db`, and what to do about it.
Error missing_database(const Profile& target, std::uint32_t db);

}  // namespace rdbkit
