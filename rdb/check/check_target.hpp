#pragma once

#include <optional>

#include "libcore/profile/settings.hpp"

namespace rdbkit::rdb {

/// The server for which a source is judged.
struct CheckTarget {
  Profile profile;
  std::optional<Server> writer;
  /// Neither the user nor the source named a server, so this is only the oldest that fits. What
  /// would trouble it and not the others is no finding.
  bool is_guess = false;
  /// The user named the server or gave `cluster-enabled`. Otherwise a cluster node's file is taken
  /// to be meant for a node.
  bool is_mode_known = true;
};

}  // namespace rdbkit::rdb
