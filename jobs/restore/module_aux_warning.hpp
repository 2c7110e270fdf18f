#pragma once

#include <set>
#include <string>
#include <utility>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"
#include "rdb/modules/search_indexes.hpp"

namespace rdbkit::jobs {

/// Says once for each module that its data outside the keys stays behind.
class ModuleAuxWarning {
 public:
  explicit ModuleAuxWarning(Diagnostics diagnostics) : diagnostics_(std::move(diagnostics)) {}

  void see(const ModuleAux& aux) {
    if (rdb::is_empty_search_record(aux) || !warned_of_.insert(aux.module.name()).second) return;
    rdb::SearchIndexes indexes;
    indexes.add_from(aux);
    const std::string named = describe(indexes);
    diagnostics_.warn("the module " + aux.module.name() +
                      " has data outside its keys, which no command can restore" +
                      (named.empty() ? "" : ": " + named));
  }

 private:
  Diagnostics diagnostics_;
  std::set<std::string> warned_of_;
};

}  // namespace rdbkit::jobs
