#pragma once

#include <cstddef>
#include <functional>

#include "jobs/source/job.hpp"

/// Working on sources side by side, with a result that does not depend on their timing.
namespace rdbkit::jobs {

class TurnOrder;

/// One source's place in the line.
class Turn {
 public:
  Turn(TurnOrder& order, std::size_t index) : order_(&order), index_(index) {}

  /// The source's position among those given.
  std::size_t index() const { return index_; }

  /// Waits until the work on every earlier source has finished. From then on, this one has the
  /// shared results and the output to itself. If an earlier one failed, this throws what it threw.
  void await();

 private:
  TurnOrder* order_;
  std::size_t index_;
  bool has_come_ = false;
};

enum class Pace {
  side_by_side,  ///< On as many threads as the job may use.
  one_by_one,    ///< On the caller's thread.
};

/// Calls `work` once for each of the job's shards. If some fail, it throws what the first of those
/// threw, and stops the work on later ones.
void take_turns(Job& job, Pace pace, const std::function<void(Turn&)>& work);

}  // namespace rdbkit::jobs
