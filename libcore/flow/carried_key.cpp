#include "libcore/flow/carried_key.hpp"

#include <iterator>
#include <utility>

namespace rdbkit {

CarriedStep::~CarriedStep() {
  while (!builds_on.empty()) {
    const std::shared_ptr<CarriedStep> step = std::move(builds_on.back());
    builds_on.pop_back();
    if (step.use_count() != 1) continue;
    CarriedSteps orphans = std::exchange(step->builds_on, {});
    builds_on.insert(builds_on.end(), std::make_move_iterator(orphans.begin()),
                     std::make_move_iterator(orphans.end()));
  }
}

}  // namespace rdbkit
