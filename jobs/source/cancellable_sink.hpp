#pragma once

#include "libcore/base/progress_meter.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

/// Throws Cancelled between two keys once the job has been asked to stop. It is for keys that come
/// from memory or from a spool, where no read of a source would notice the request.
class CancellableSink final : public ForwardingSink {
 public:
  /// `progress` is null where nobody can ask.
  CancellableSink(const ProgressMeter* progress, KeySink& next)
      : ForwardingSink(next), progress_(progress) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    if (progress_ != nullptr) progress_->throw_if_cancelled();
    ForwardingSink::key(header, value);
  }

 private:
  const ProgressMeter* progress_;
};

}  // namespace rdbkit::jobs
