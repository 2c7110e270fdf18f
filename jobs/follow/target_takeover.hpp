#pragma once

#include <optional>
#include <string>

#include "jobs/follow/mirror.hpp"

/// Taking over a target from an earlier connection or run.
namespace rdbkit::jobs {

/// Notes which servers the target is now. Returns why the earlier writes may be gone, if they may.
/// Throws a usage Error if the state is that of another target, whose keys must not be removed.
/// `was_interrupted` is false if the connections have only been renewed after a copy.
std::optional<std::string> recognise_target(Mirror& mirror, const net::ServerUrl& url,
                                            bool was_interrupted);

/// Throws a usage Error if the state is that of another source, whose keys a new copy would remove.
void recognise_source(Mirror& mirror);

/// Closes the earlier connections, where the server allows it, so that no command that is still on
/// its way can run later.
void end_earlier_connections(Mirror& mirror);

/// Removes the parts of big keys that those connections were building.
void remove_temporary_keys(Mirror& mirror);

}  // namespace rdbkit::jobs
