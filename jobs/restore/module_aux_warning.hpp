#pragma once

#include <set>
#include <string>
#include <utility>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

/// Says once for each module that its data outside the keys stays behind.
class ModuleAuxWarning {
 public:
  explicit ModuleAuxWarning(Diagnostics diagnostics) : diagnostics_(std::move(diagnostics)) {}

  void see(const ModuleAux& aux) {
    if (!warned_of_.insert(aux.module.name()).second) return;
    diagnostics_.warn("the module " + aux.module.name() +
                      " has data outside its keys, such as index definitions, which no command "
                      "can restore");
  }

 private:
  Diagnostics diagnostics_;
  std::set<std::string> warned_of_;
};

}  // namespace rdbkit::jobs
