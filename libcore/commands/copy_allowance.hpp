#pragma once

#include <cstddef>
#include <cstdint>

#include "libcore/base/bytes.hpp"
#include "libcore/commands/command_context.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

/// Bounds the result of a short command that can copy the same item over and over. A server
/// streams a reply to its socket, whereas the engine builds it whole.
class CopyAllowance {
 public:
  /// What any command may build.
  static constexpr std::uint64_t least_bytes = 256 * mib;

  explicit CopyAllowance(const CommandContext& c, std::uint64_t extra_bytes = 0)
      : origin_(c.origin()), allowed_(least_bytes + extra_bytes) {}

  /// Call before copying an item. Fails once the earlier items have used the allowance up, so a
  /// single item may have any size.
  void spend(std::size_t length) {
    // A replica must keep whatever its master has built.
    if (spent_ > allowed_ && origin_ != Origin::master) refuse();
    spent_ += sizeof(Reply) + length;
  }

 private:
  [[noreturn]] void refuse() const {
    if (origin_ == Origin::client) fail_command("ERR the result would be too large");
    // A loading server would obey the record, so skipping it would lose data.
    throw Error{ErrorKind::limit, "the command's result would be far larger than all the data"};
  }

  Origin origin_;
  std::uint64_t allowed_;
  std::uint64_t spent_ = 0;
};

}  // namespace rdbkit
