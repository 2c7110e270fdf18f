#pragma once

#include <string_view>

#include "libcore/profile/since.hpp"

namespace rdbkit {

/// A case in which servers make different data of the same command. Whoever replays a log must
/// know on which side its writer stands, but only if the log meets that case.
struct DisputedRule {
  /// What the command does, to follow its name in a message.
  std::string_view occasion;
  /// The servers on one side.
  Since side;

  bool divides(const Server& one, const Server& other) const {
    return side.includes(one) != side.includes(other);
  }
};

namespace disputed {

inline constexpr DisputedRule claim_of_deleted_entry{"claims an entry that has been deleted",
                                                     since_redis({7, 0})};
inline constexpr DisputedRule id_below_deleted{"sets an id below that of a deleted entry",
                                               since_redis({7, 2})};
inline constexpr DisputedRule past_field{"meets a hash field whose deadline is past",
                                         since_valkey(Since::always)};

}  // namespace disputed
}  // namespace rdbkit
