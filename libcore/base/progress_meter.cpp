#include "libcore/base/progress_meter.hpp"

#include "libcore/base/bytes.hpp"

namespace rdbkit {

void ProgressMeter::begin(Progress::Step step) {
  step_ = step;
  done_ = 0;
  total_ = 0;
  report();
  throw_if_cancelled();
}

void ProgressMeter::advance(std::uint64_t bytes) {
  constexpr std::uint64_t bytes_between_reports = 256 * kib;
  const std::uint64_t before = done_.fetch_add(bytes);
  const std::uint64_t after = before + bytes;
  const bool has_reached_total = before < total_ && after >= total_;
  if (has_reached_total || before / bytes_between_reports != after / bytes_between_reports)
    report();
  throw_if_cancelled();
}

void ProgressMeter::report() {
  if (!handler_) return;
  const std::lock_guard lock{reporting_};
  handler_({.step = step_, .done_bytes = done_, .total_bytes = total_});
}

}  // namespace rdbkit
