#pragma once

namespace rdbkit::rdb {

/// Which copy stays when two sources, or two databases mapped onto one, hold the same key.
enum class OnConflict {
  error,
  first,
  last,
  owner,  ///< That of the source which holds most of the slot's other keys.
};

}  // namespace rdbkit::rdb
