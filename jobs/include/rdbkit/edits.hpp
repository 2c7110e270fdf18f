#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "rdbkit/loss_kind.hpp"

/// How convert(), rewrite_log() and restore() change the data on its way. Later versions add
/// members at the end of these structs.
namespace rdbkit {

/// Changes to the deadlines of keys and of hash fields. They are made before anything expires.
struct TtlEdits {
  /// Moves every deadline. It may be negative.
  std::int64_t shift_ms = 0;
  /// Shifts by each source's age instead, so that a key has the time that it had left when saved.
  /// A source that does not record when it was saved is then an Error of kind `usage`.
  bool shift_by_age = false;
  /// Puts each deadline off by up to this much, chosen by the seed and the key's name.
  std::int64_t jitter_ms = 0;
  /// Removes every deadline. It cannot go with the others.
  bool strip = false;

  bool any() const { return shift_ms != 0 || shift_by_age || jitter_ms != 0 || strip; }
};

struct Edits {
  TtlEdits ttl{};
  /// What the target cannot hold stops the job with an Error of kind `unsupported`, unless its
  /// kind is here. It is then dropped, with a warning and an entry in the Account.
  std::vector<LossKind> allowed_losses{};
  /// Leaves out the keys and other data of these module types, such as "ReJSON-RL", or of "all".
  std::vector<std::string> dropped_modules{};
  /// Moves the keys of one database into another. A KeySelection sees the old numbers.
  std::map<std::uint32_t, std::uint32_t> db_map{};
};

}  // namespace rdbkit
