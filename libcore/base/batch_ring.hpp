#pragma once

#include <cstddef>
#include <exception>
#include <functional>
#include <list>
#include <optional>
#include <utility>

#include "libcore/base/executor.hpp"

namespace rdbkit {

enum class BatchOrder {
  /// In the order given. Once one batch has failed, the later ones fail in the same way.
  one_at_a_time,
  side_by_side,
};

/// Has an executor work on batches, and hands them back in the order in which they were given.
///
/// The owner gives a few batches, then takes the oldest, uses it and gives it again. How many it
/// keeps in the ring bounds the memory. One thread at a time may use a ring.
template <class Batch>
class BatchRing {
 public:
  using Work = std::function<void(Batch& batch)>;

  /// With a null `executor`, take() does all the work.
  BatchRing(Executor* executor, BatchOrder order, Waits waits, Work work)
      : executor_(executor != nullptr ? executor : &without_workers_.emplace(1)),
        options_{.waits = waits, .lane = order == BatchOrder::one_at_a_time ? &lane_ : nullptr},
        work_(std::move(work)) {}
  BatchRing(const BatchRing&) = delete;
  BatchRing& operator=(const BatchRing&) = delete;
  ~BatchRing() { clear(); }

  /// How many other threads could work on batches. With none, it is no use to give several.
  unsigned helpers() const { return executor_->threads() - 1; }
  /// The batches that were given and not yet taken.
  std::size_t size() const { return slots_.size(); }
  bool empty() const { return slots_.empty(); }
  /// Whether there is a batch that take() would return at once.
  bool has_finished_batch() const { return !empty() && slots_.front().task.is_done(); }

  void give(Batch batch) {
    std::list<Slot> added;
    Slot& slot = added.emplace_back(std::move(batch));
    slot.task = executor_->start([this, &slot] { work_on(slot.batch); }, options_);
    slots_.splice(slots_.end(), added);
  }

  /// The oldest batch, once it has been worked on. Does that work if nobody has begun it, and
  /// throws what the work threw. The ring must not be empty.
  Batch take() {
    std::list<Slot> oldest;
    oldest.splice(oldest.end(), slots_, slots_.begin());
    oldest.front().task.wait();
    return std::move(oldest.front().batch);
  }

  /// Drops every batch. Waits for work that has begun, and withdraws the rest.
  void clear() {
    // Newest first, so that no batch is worked on after an earlier one was withdrawn.
    while (!empty()) slots_.pop_back();
  }

 private:
  /// Aligned so that threads at work on different batches share no cache line.
  struct alignas(128) Slot {
    explicit Slot(Batch given) : batch(std::move(given)) {}

    Batch batch;
    Task task;
  };

  void work_on(Batch& batch) {
    if (options_.lane == nullptr) return work_(batch);
    if (failure_) std::rethrow_exception(failure_);
    try {
      work_(batch);
    } catch (...) {
      failure_ = std::current_exception();
      throw;
    }
  }

  std::optional<Executor> without_workers_;
  Executor* executor_;
  Lane lane_;
  TaskOptions options_;
  Work work_;
  /// Only tasks in `lane_` use it.
  std::exception_ptr failure_;
  std::list<Slot> slots_;
};

}  // namespace rdbkit
