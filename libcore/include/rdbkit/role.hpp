#pragma once

namespace rdbkit {

/// Decides the fate of data whose deadline has passed.
enum class Role {
  master,   ///< Drops it.
  replica,  ///< Keeps it until its master says otherwise.
};

}  // namespace rdbkit
