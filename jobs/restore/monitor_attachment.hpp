#pragma once

#include "jobs/restore/tally.hpp"
#include "rdbkit/restore.hpp"

namespace rdbkit {

/// While it lives, a monitor shows the counts of a tally.
class RestoreMonitor::Attachment {
 public:
  /// `monitor` may be null.
  Attachment(RestoreMonitor* monitor, const jobs::Tally& tally);
  ~Attachment();
  Attachment(const Attachment&) = delete;
  Attachment& operator=(const Attachment&) = delete;

 private:
  RestoreMonitor* monitor_;
};

}  // namespace rdbkit
