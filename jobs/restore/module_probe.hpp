#pragma once

#include <cstdint>

#include "jobs/restore/probe.hpp"
#include "libcore/flow/held_module_value.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/module_digest.hpp"

namespace rdbkit::jobs {

/// Compares modules' values with the server's copies. No reading command shows all of a filter or
/// a sketch, so it asks for each value with DUMP, and decodes that.
class ModuleProbe final {
 public:
  explicit ModuleProbe(Prober& prober) : prober_(&prober) {}

  /// For the prober's current key.
  void compare(ModuleId module, ValueReader& value);

  /// The values of which only the type and the deadline could be compared: rdbkit cannot decode
  /// one of the two copies, or the server denies DUMP. Complete after Dispatcher::finish().
  std::uint64_t uncompared() const { return uncompared_; }

 private:
  ModuleDigest digest_of(ValueReader& value);
  Aspects judge_reply(net::ReplyView reply, ModuleId module, std::uint64_t content);

  Prober* prober_;
  HeldModuleValue held_;
  std::uint64_t uncompared_ = 0;
};

}  // namespace rdbkit::jobs
